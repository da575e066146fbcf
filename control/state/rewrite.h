/* One compaction: the journal and its batches become a snapshot. It is all done on a work queue,
 * from the files alone, while the router goes on changing.
 *
 * Threads: the control thread. */
#ifndef SF_CONTROL_STATE_REWRITE_H
#define SF_CONTROL_STATE_REWRITE_H

#include <event2/buffer.h>

#include "control/jobs/work.h"
#include "control/state/snapshot.h"

struct sf_rewrite {
    struct sf_work work;
    enum {
        SF_NOT_REWRITING,
        SF_WRITING_SNAPSHOT,
        SF_SNAPSHOT_WRITTEN,
        SF_SWITCHING, /* so what is appended to the old journal may be lost with it */
        SF_REWRITE_OVER,
    } stage;

    /* The work queue's while it is writing or switching. */
    const struct sf_saved *given; /* what to write; if NULL, what the journal says */
    off_t synced;                 /* how much of the journal is on the disk */
    unsigned first_kept_batch;
    struct evbuffer *lines; /* the records that follow that part */
    size_t folded;          /* how many bytes of those the snapshot covers */
    struct sf_snapshot snapshot;
    bool failed;
    struct sf_error failure;
};

/* Each takes over the lines in `tail`. Set the fields above, down to `lines`, before the first. */
void sf_rewrite_start(struct sf_rewrite *rewrite, struct sf_work_queue *queue,
                      struct evbuffer *tail);
void sf_rewrite_switch(struct sf_rewrite *rewrite, struct sf_work_queue *queue,
                       struct evbuffer *tail);

#endif
