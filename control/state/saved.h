/* What a state directory says: the configuration file as it was last applied, and the router that
 * the socket has made of it. No router is needed to read it. The journal's records are:
 *
 *     COMMAND               a change from the socket, as commands/effects.h prints it
 *     file COMMAND          one object of the file
 *     digest N              of the bytes that gave the objects so far
 *     start from the file   the running configuration is now the file's
 *     config COMMAND        one object of the running configuration that the file gave, or
 *     socket COMMAND        that the socket gave. These three delete nothing else with an object.
 *     checkpoint            what `rollback` returns to
 *     unconfirmed           the next start is to roll back, unless `confirm` comes first
 *     begin N, commit N     the records of the file batch.N count, as if they stood at `begin`
 *
 * A batch is how many changes are saved as one, without holding up those of other clients.
 *
 * Threads: any but the control thread, since reading blocks. */
#ifndef SF_CONTROL_STATE_SAVED_H
#define SF_CONTROL_STATE_SAVED_H

#include "control/config/config.h"
#include "control/state/record.h"
#include "control/syntax/route_loads.h"

#define SF_FILE_RECORD "file "
#define SF_CONFIG_RECORD "config "
#define SF_SOCKET_RECORD "socket "
#define SF_DIGEST_RECORD "digest "
#define SF_START_RECORD "start from the file"
#define SF_CHECKPOINT_RECORD "checkpoint"
#define SF_UNCONFIRMED_RECORD "unconfirmed"
#define SF_CONFIRM_RECORD "confirm"
#define SF_ROLLBACK_RECORD "rollback"
#define SF_BEGIN_RECORD "begin "
#define SF_COMMIT_RECORD "commit "

struct sf_saved {
    /* Settled. The running one includes what does not fit. An empty checkpoint is none. */
    struct sf_config file, running, checkpoint;
    uint64_t digest; /* of the file, or 0 */
    bool is_unconfirmed;

    struct sf_record_position end; /* zeros if there is no journal yet */
    size_t batch_records;
    unsigned batches, next_batch;
};

/* What the writer of a journal knows: the file is good for `size` bytes, and these lines follow. */
struct sf_journal_view {
    off_t size;
    const char *rest;
    size_t rest_size;
};

/* `view` may be NULL. A daemon may be writing meanwhile. Of format 1 it reads only `end`; see
 * format1.h. `saved` starts as zeros; clear it even after a failure. */
bool sf_saved_read(const char *directory, const struct sf_journal_view *view,
                   struct sf_saved *saved, struct sf_error *error);

void sf_saved_clear(struct sf_saved *saved);

/* Prints the record of a statement of the file, or of the running configuration. */
void sf_print_record(const struct sf_statement *statement, bool is_of_file, FILE *out);

/* Opens a file of the directory for sf_records_read, and gives its path. NULL sets errno. */
FILE *sf_saved_open(const char *directory, const char *name, struct sf_path_text *path);

/* Adds to an error of reading what the operator can do about it. Returns false. */
bool sf_advise_on_damage(struct sf_error *error);

#endif
