/* The state directory itself, which one daemon holds at a time. */
#ifndef SF_CONTROL_STATE_DIRECTORY_H
#define SF_CONTROL_STATE_DIRECTORY_H

#include <limits.h>

#include "control/base/error.h"

#define SF_JOURNAL "journal"
#define SF_NEXT_JOURNAL "journal.new"

struct sf_directory {
    int fd;
    char journal[PATH_MAX]; /* its path */
};

/* Makes it if need be, and locks it. Leave it even after a failure. */
bool sf_directory_take(struct sf_directory *directory, const char *path, struct sf_error *error);
void sf_directory_leave(struct sf_directory *directory);

/* `cause` is an errno. Returns false. */
bool sf_fail_to_save(const struct sf_directory *directory, int cause, struct sf_error *error);

#endif
