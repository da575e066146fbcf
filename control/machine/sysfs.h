/* Reading the small files of /sys and /proc. Paths are printf formats. Threads: any. */
#ifndef SF_CONTROL_MACHINE_SYSFS_H
#define SF_CONTROL_MACHINE_SYSFS_H

#include <stddef.h>

#include "control/base/error.h"

/* Empty if there was nothing to read. */
struct sf_sysfs_text {
    char text[512];
};

/* A file's first line. */
struct sf_sysfs_text sf_sysfs_line(const char *path, ...) SF_PRINTF(1);

/* A decimal or 0x number, or `otherwise`. */
long sf_sysfs_number(long otherwise, const char *path, ...) SF_PRINTF(2);

/* The last part of what a symbolic link points to. */
struct sf_sysfs_text sf_sysfs_link(const char *path, ...) SF_PRINTF(1);

/* The first path that matches a shell pattern, which may have braces. */
struct sf_sysfs_text sf_sysfs_find(const char *pattern, ...) SF_PRINTF(1);

#endif
