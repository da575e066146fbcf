/* Telling that a configuration has not been edited, which spares a start from reading it twice.
 *
 * Threads: any but the control thread. Cost: reading its bytes, and those of its route files. */
#ifndef SF_CONTROL_MGMT_DIGEST_H
#define SF_CONTROL_MGMT_DIGEST_H

#include <stdint.h>

/* 0 if that cannot be told, as of a pipe. */
uint64_t sf_config_digest(const char *path);

#endif
