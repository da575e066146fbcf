#include "control/socket/spool.h"

#define MOST_IN_MEMORY (256 * 1024)

static bool keep(struct sf_spool *spool, const char *bytes, size_t size)
{
    if (!spool->overflow && evbuffer_get_length(spool->reply) + size <= MOST_IN_MEMORY)
        return evbuffer_add(spool->reply, bytes, size) == 0;
    if (!spool->overflow)
        spool->overflow = sf_scratch_file_open(spool->queue);
    spool->overflow_size += size;
    return spool->overflow && sf_writer_write(spool->overflow, bytes, size);
}

static ssize_t take(void *cookie, const char *bytes, size_t size)
{
    struct sf_spool *spool = cookie;
    spool->out_of_memory = spool->out_of_memory || !keep(spool, bytes, size);
    return (ssize_t)size;
}

bool sf_spool_open(struct sf_spool *spool, struct sf_work_queue *queue)
{
    *spool = (struct sf_spool){.reply = evbuffer_new(), .queue = queue};
    spool->file = fopencookie(spool, "w", (cookie_io_functions_t){.write = take});
    /* The flag has the overflow sent with sendfile, and never mapped. */
    return spool->reply && spool->file &&
           evbuffer_set_flags(spool->reply, EVBUFFER_FLAG_DRAINS_TO_FD) == 0;
}

void sf_spool_close(struct sf_spool *spool)
{
    if (spool->file)
        fclose(spool->file);
    if (spool->reply)
        evbuffer_free(spool->reply);
    sf_writer_close(spool->overflow);
}

bool sf_spool_is_behind(const struct sf_spool *spool)
{
    return spool->overflow && sf_writer_is_behind(spool->overflow);
}

void sf_spool_discard(struct sf_spool *spool)
{
    fflush(spool->file);
    evbuffer_drain(spool->reply, SIZE_MAX);
    sf_writer_close(spool->overflow);
    spool->overflow = NULL;
    spool->overflow_size = 0;
    spool->out_of_memory = false;
}

static void close_when_sent(const struct evbuffer_file_segment *segment, int flags, void *writer)
{
    (void)segment, (void)flags;
    sf_writer_close(writer);
}

static bool append_overflow(struct sf_spool *spool)
{
    ev_off_t size = (ev_off_t)spool->overflow_size;
    struct evbuffer_file_segment *segment =
        evbuffer_file_segment_new(sf_writer_fd(spool->overflow), 0, size, 0);
    if (!segment)
        return false;
    evbuffer_file_segment_add_cleanup_cb(segment, close_when_sent, spool->overflow);
    spool->overflow = NULL;
    spool->overflow_size = 0;
    if (evbuffer_add_file_segment(spool->reply, segment, 0, size) != 0)
        return false; /* libevent has freed the segment */
    evbuffer_file_segment_free(segment);
    spool->gave_file = true;
    return true;
}

enum sf_progress sf_spool_finish(struct sf_spool *spool, struct sf_error *error)
{
    fflush(spool->file);
    if (spool->out_of_memory || !spool->overflow)
        return sf_done_if(!spool->out_of_memory || sf_fail_memory(error));
    enum sf_progress progress = sf_scratch_file_flush(spool->overflow, "the reply", error);
    if (progress != SF_DONE)
        return progress;
    return sf_done_if(append_overflow(spool) || sf_fail_memory(error));
}
