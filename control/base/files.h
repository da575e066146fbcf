/* File chores whose failure is easy to miss. */
#ifndef SF_CONTROL_BASE_FILES_H
#define SF_CONTROL_BASE_FILES_H

#include <stdio.h>
#include <sys/types.h>

#include "control/base/error.h"

/* Like `mkdir -p`. Only the last directory gets `mode`. */
bool sf_make_directory(const char *path, mode_t mode, struct sf_error *error);

/* Flushes the file and, unless it is stdout, closes it. False if any write to it failed. */
bool sf_finish_writing(FILE *file, const char *name, struct sf_error *error);

/* Raises the limit on open files as far as it may go. */
void sf_allow_many_files(void);

#endif
