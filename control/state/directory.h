/* The state directory itself, which one daemon holds at a time. */
#ifndef SF_CONTROL_STATE_DIRECTORY_H
#define SF_CONTROL_STATE_DIRECTORY_H

#include "control/base/error.h"

#define SF_JOURNAL "journal"
#define SF_NEXT_JOURNAL "journal.new"
#define SF_FORMAT1_JOURNAL "journal.format1" /* as it was found, for going back to that release */
#define SF_BATCH_FILE "batch.%u"

struct sf_directory {
    int fd;
    const char *path; /* not a copy */
};

/* Makes it if need be, and locks it. Leave it even after a failure. */
bool sf_directory_take(struct sf_directory *directory, const char *path, struct sf_error *error);
void sf_directory_leave(struct sf_directory *directory);

struct sf_batch_name {
    char text[sizeof(SF_BATCH_FILE) + 10];
};
struct sf_batch_name sf_batch_name(unsigned number);

/* Counts the batches' files, and deletes those numbered under `oldest_kept`. It blocks. */
unsigned sf_directory_sweep(const struct sf_directory *directory, unsigned oldest_kept);

/* `cause` is an errno. Returns false. */
bool sf_fail_to_save(const struct sf_directory *directory, int cause, struct sf_error *error);

#endif
