/* The control socket's place in the file system. */
#ifndef SF_CONTROL_SOCKET_LISTENER_H
#define SF_CONTROL_SOCKET_LISTENER_H

#include "control/base/error.h"

/* Listens at `path` with mode 0660, replacing a stale socket but never a live one or another kind
 * of file. Returns a non-blocking descriptor, or -1. */
int sf_listen(const char *path, struct sf_error *error);

#endif
