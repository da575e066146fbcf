#include "control/state/rewrite.h"

/* Threads, down to `install`: the work queue's. */

static const char *join_lines(struct sf_rewrite *rewrite)
{
    const char *lines = (const char *)evbuffer_pullup(rewrite->lines, -1);
    rewrite->failed =
        !lines && evbuffer_get_length(rewrite->lines) > 0 && !sf_fail_memory(&rewrite->failure);
    return lines ? lines : "";
}

static void write_snapshot(struct sf_work *work)
{
    struct sf_rewrite *rewrite = (struct sf_rewrite *)work;
    rewrite->folded = evbuffer_get_length(rewrite->lines);
    struct sf_journal_view view = {rewrite->synced, join_lines(rewrite), rewrite->folded};
    struct sf_saved read = {};
    rewrite->failed =
        rewrite->failed ||
        (!rewrite->given &&
         !sf_saved_read(rewrite->snapshot.directory->path, &view, &read, &rewrite->failure)) ||
        !sf_snapshot_write(&rewrite->snapshot, rewrite->given ? rewrite->given : &read,
                           &rewrite->failure);
    sf_saved_clear(&read);
}

static void install(struct sf_work *work)
{
    struct sf_rewrite *rewrite = (struct sf_rewrite *)work;
    const char *lines = join_lines(rewrite);
    rewrite->failed = rewrite->failed ||
                      !sf_snapshot_install(&rewrite->snapshot, lines + rewrite->folded,
                                           evbuffer_get_length(rewrite->lines) - rewrite->folded,
                                           &rewrite->failure);
    sf_snapshot_close(&rewrite->snapshot);
    if (!rewrite->failed)
        sf_directory_sweep(rewrite->snapshot.directory, rewrite->first_kept_batch);
}

static void advance(struct sf_work *work)
{
    struct sf_rewrite *rewrite = (struct sf_rewrite *)work;
    rewrite->stage = rewrite->failed ? SF_REWRITE_OVER : rewrite->stage + 1;
}

void sf_rewrite_start(struct sf_rewrite *rewrite, struct sf_work_queue *queue,
                      struct evbuffer *tail)
{
    evbuffer_add_buffer(rewrite->lines, tail);
    rewrite->stage = SF_WRITING_SNAPSHOT;
    rewrite->work = (struct sf_work){.run = write_snapshot, .done = advance};
    sf_work_submit(queue, &rewrite->work);
}

void sf_rewrite_switch(struct sf_rewrite *rewrite, struct sf_work_queue *queue,
                       struct evbuffer *tail)
{
    evbuffer_add_buffer(rewrite->lines, tail);
    rewrite->stage = SF_SWITCHING;
    rewrite->work = (struct sf_work){.run = install, .done = advance};
    sf_work_submit(queue, &rewrite->work);
}
