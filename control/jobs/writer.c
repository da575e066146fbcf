#include "control/jobs/writer.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include <event2/buffer.h>

#define WORTH_WRITING (128 * 1024)
#define MOST_UNWRITTEN (1024 * 1024)

struct sf_writer {
    struct sf_work closing;
    struct sf_work_queue *queue;
    struct evbuffer *given; /* and not yet submitted */
    size_t submitted;       /* bytes in the queue */
    unsigned calls;         /* in the queue */
    int failure;            /* an errno */

    int fd, file_failure; /* the queue's own */
};

/* Bytes to write, and perhaps a call to make after them. */
struct batch {
    struct sf_work work;
    struct sf_writer *writer;
    struct evbuffer *bytes;
    size_t size;
    sf_file_call *call;
    void *context;
    int failure;
};

static void write_batch(struct sf_work *work)
{
    struct batch *batch = (struct batch *)work;
    struct sf_writer *writer = batch->writer;
    while (!writer->file_failure && evbuffer_get_length(batch->bytes) > 0)
        if (evbuffer_write(batch->bytes, writer->fd) < 0 && errno != EINTR)
            writer->file_failure = errno;
    if (!writer->file_failure && batch->call)
        writer->file_failure = batch->call(&writer->fd, batch->context);
    batch->failure = writer->file_failure;
    evbuffer_free(batch->bytes);
}

static void end_batch(struct sf_work *work)
{
    struct batch *batch = (struct batch *)work;
    struct sf_writer *writer = batch->writer;
    writer->submitted -= batch->size;
    writer->calls -= batch->call != NULL;
    if (batch->failure)
        writer->failure = batch->failure;
    free(batch);
}

void sf_writer_call(struct sf_writer *writer, sf_file_call *call, void *context)
{
    if (writer->failure)
        return;
    struct batch *batch = malloc(sizeof(*batch));
    struct evbuffer *empty = batch ? evbuffer_new() : NULL;
    if (!empty) {
        free(batch);
        writer->failure = ENOMEM;
        return;
    }
    *batch = (struct batch){.work = {.run = write_batch, .done = end_batch},
                            .writer = writer,
                            .bytes = writer->given,
                            .size = evbuffer_get_length(writer->given),
                            .call = call,
                            .context = context};
    writer->given = empty;
    writer->submitted += batch->size;
    writer->calls += call != NULL;
    sf_work_submit(writer->queue, &batch->work);
}

static void close_file(struct sf_work *work)
{
    struct sf_writer *writer = (struct sf_writer *)work;
    if (writer->fd >= 0)
        close(writer->fd);
}

static void destroy(struct sf_work *work)
{
    evbuffer_free(((struct sf_writer *)work)->given);
    free(work);
}

struct sf_writer *sf_writer_open(struct sf_work_queue *queue, sf_file_call *open, void *context)
{
    struct sf_writer *writer = malloc(sizeof(*writer));
    struct evbuffer *given = writer ? evbuffer_new() : NULL;
    if (!given) {
        free(writer);
        return NULL;
    }
    *writer = (struct sf_writer){{.run = close_file, .done = destroy}, queue, given, .fd = -1};
    sf_writer_call(writer, open, context);
    return writer;
}

bool sf_writer_write(struct sf_writer *writer, const void *bytes, size_t size)
{
    if (!writer->failure && evbuffer_add(writer->given, bytes, size) != 0)
        writer->failure = ENOMEM;
    if (evbuffer_get_length(writer->given) >= WORTH_WRITING)
        sf_writer_call(writer, NULL, NULL);
    return writer->failure != ENOMEM;
}

enum sf_progress sf_writer_call_progress(const struct sf_writer *writer)
{
    errno = writer->failure;
    return writer->calls > 0 ? SF_WAITING : sf_done_if(writer->failure == 0);
}

enum sf_progress sf_writer_flush(struct sf_writer *writer)
{
    if (evbuffer_get_length(writer->given) > 0)
        sf_writer_call(writer, NULL, NULL);
    return writer->submitted > 0 ? SF_WAITING : sf_writer_call_progress(writer);
}

bool sf_writer_is_behind(const struct sf_writer *writer)
{
    return writer->submitted > MOST_UNWRITTEN;
}

int sf_writer_fd(const struct sf_writer *writer)
{
    return writer->fd;
}

void sf_writer_close(struct sf_writer *writer)
{
    if (writer)
        sf_work_submit(writer->queue, &writer->closing);
}
