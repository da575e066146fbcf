#include "control/socket/spool.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "control/base/scratch.h"

#define MOST_IN_MEMORY (256 * 1024)

static bool keep(struct sf_spool *spool, const char *bytes, size_t size)
{
    if (spool->overflow < 0 && evbuffer_get_length(spool->head) + size <= MOST_IN_MEMORY)
        return evbuffer_add(spool->head, bytes, size) == 0 || sf_fail_memory(&spool->error);
    if (spool->overflow < 0)
        spool->overflow = sf_scratch_open(&spool->error);
    spool->overflow_size += size;
    return spool->overflow >= 0 &&
           (sf_write_all(spool->overflow, bytes, size) ||
            sf_fail(&spool->error, "cannot keep the reply in a temporary file: %s",
                    strerror(errno)));
}

static ssize_t take(void *cookie, const char *bytes, size_t size)
{
    struct sf_spool *spool = cookie;
    spool->failed = spool->failed || !keep(spool, bytes, size);
    return (ssize_t)size;
}

bool sf_spool_open(struct sf_spool *spool)
{
    *spool = (struct sf_spool){.head = evbuffer_new(), .overflow = -1};
    spool->file = fopencookie(spool, "w", (cookie_io_functions_t){.write = take});
    return spool->head && spool->file;
}

void sf_spool_close(struct sf_spool *spool)
{
    if (spool->file)
        fclose(spool->file);
    if (spool->head)
        evbuffer_free(spool->head);
}

void sf_spool_discard(struct sf_spool *spool)
{
    fflush(spool->file);
    evbuffer_drain(spool->head, SIZE_MAX);
    if (spool->overflow >= 0)
        close(spool->overflow);
    spool->overflow = -1;
    spool->overflow_size = 0;
    spool->failed = false;
}

bool sf_spool_deliver(struct sf_spool *spool, struct evbuffer *to, struct sf_error *error)
{
    fflush(spool->file);
    bool whole = !spool->failed;
    if (!whole)
        *error = spool->error;
    if (whole && spool->overflow >= 0) {
        whole = evbuffer_add_file(spool->head, spool->overflow, 0,
                                  (ev_off_t)spool->overflow_size) == 0 ||
                sf_fail_memory(error);
        spool->overflow = -1; /* libevent closes it */
    }
    if (whole)
        evbuffer_add_buffer(to, spool->head);
    sf_spool_discard(spool);
    return whole;
}
