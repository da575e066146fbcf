/* Files for data that is too large to keep in memory. */
#ifndef SF_CONTROL_BASE_SCRATCH_H
#define SF_CONTROL_BASE_SCRATCH_H

#include <stddef.h>

#include "control/base/error.h"

/* Opens a nameless file under $TMPDIR, gone once closed. Returns its descriptor, or -1 with errno
 * set. */
int sf_scratch_open(struct sf_error *error);

/* The error of an sf_scratch_open that failed with that errno. */
void sf_scratch_explain(int cause, struct sf_error *error);

/* Writes every byte, or returns false with errno set. */
bool sf_write_all(int fd, const void *data, size_t size);

#endif
