#include "control/socket/spool.h"

#include <errno.h>
#include <string.h>

#include "control/base/scratch.h"

#define MOST_IN_MEMORY (256 * 1024)

static bool keep(struct sf_spool *spool, const char *bytes, size_t size)
{
    if (!spool->overflow && evbuffer_get_length(spool->reply) + size <= MOST_IN_MEMORY)
        return evbuffer_add(spool->reply, bytes, size) == 0 || sf_fail_memory(&spool->error);
    if (!spool->overflow) {
        int fd = sf_scratch_open(&spool->error);
        spool->overflow = fd < 0 ? NULL : sf_scribe_start(fd, spool->jobs, &spool->error);
    }
    spool->overflow_size += size;
    return spool->overflow &&
           (sf_scribe_write(spool->overflow, bytes, size) || sf_fail_memory(&spool->error));
}

static ssize_t take(void *cookie, const char *bytes, size_t size)
{
    struct sf_spool *spool = cookie;
    spool->failed = spool->failed || !keep(spool, bytes, size);
    return (ssize_t)size;
}

bool sf_spool_open(struct sf_spool *spool, const struct sf_jobs *jobs)
{
    *spool = (struct sf_spool){.reply = evbuffer_new(), .jobs = jobs};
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
    sf_scribe_close(spool->overflow);
}

bool sf_spool_is_behind(const struct sf_spool *spool)
{
    return spool->overflow && sf_scribe_is_behind(spool->overflow);
}

void sf_spool_discard(struct sf_spool *spool)
{
    fflush(spool->file);
    evbuffer_drain(spool->reply, SIZE_MAX);
    sf_scribe_close(spool->overflow);
    spool->overflow = NULL;
    spool->overflow_size = 0;
    spool->failed = false;
}

static void close_when_sent(const struct evbuffer_file_segment *segment, int flags, void *scribe)
{
    (void)segment, (void)flags;
    sf_scribe_close(scribe);
}

static bool append_overflow(struct sf_spool *spool)
{
    ev_off_t size = (ev_off_t)spool->overflow_size;
    struct evbuffer_file_segment *segment =
        evbuffer_file_segment_new(sf_scribe_fd(spool->overflow), 0, size, 0);
    if (!segment)
        return false;
    evbuffer_file_segment_add_cleanup_cb(segment, close_when_sent, spool->overflow);
    spool->overflow = NULL;
    spool->overflow_size = 0;
    if (evbuffer_add_file_segment(spool->reply, segment, 0, size) != 0)
        return false; /* libevent has freed the segment */
    evbuffer_file_segment_free(segment);
    return true;
}

enum sf_progress sf_spool_finish(struct sf_spool *spool, struct sf_error *error)
{
    fflush(spool->file);
    if (spool->failed)
        *error = spool->error;
    if (spool->failed || !spool->overflow)
        return sf_done_if(!spool->failed);

    enum sf_progress progress = sf_scribe_progress(spool->overflow);
    if (progress == SF_FAILED)
        sf_error_set(error, "cannot keep the reply in a temporary file: %s", strerror(errno));
    if (progress != SF_DONE)
        return progress;
    return sf_done_if(append_overflow(spool) || sf_fail_memory(error));
}
