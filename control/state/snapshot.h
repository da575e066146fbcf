/* Writing a new journal, and putting it in the place of the old.
 *
 * Threads: a work queue's, since all of this blocks. */
#ifndef SF_CONTROL_STATE_SNAPSHOT_H
#define SF_CONTROL_STATE_SNAPSHOT_H

#include "control/state/directory.h"
#include "control/state/saved.h"

/* Set the directory, and zero the rest. */
struct sf_snapshot {
    const struct sf_directory *directory;
    FILE *file;
    struct sf_record_position end;
    bool is_in_place; /* even if sf_snapshot_install failed, in which case a crash may undo it */
};

/* Writes the fewest records that say the same as `saved`, and syncs them. */
bool sf_snapshot_write(struct sf_snapshot *snapshot, const struct sf_saved *saved,
                       struct sf_error *error);

/* Appends the lines that were recorded meanwhile, and makes the file the journal. */
bool sf_snapshot_install(struct sf_snapshot *snapshot, const char *lines, size_t size,
                         struct sf_error *error);

/* Instead of that, gives up a file that was written. */
void sf_snapshot_close(struct sf_snapshot *snapshot);

#endif
