#include "control/commands/stream.h"

#include <event2/buffer.h>
#include <stdlib.h>

#define MOST_QUEUED (1024 * 1024)

static void wake_reader(struct sf_stream *stream)
{
    sf_jobs_add(stream->jobs, stream->reader);
}

void sf_stream_end(struct sf_stream *stream, const struct sf_error *failure)
{
    if (sf_is_over(stream->progress))
        return;
    stream->progress = sf_done_if(!failure);
    if (failure)
        stream->failure = *failure;
    wake_reader(stream);
}

static ssize_t enqueue(void *cookie, const char *bytes, size_t size)
{
    struct sf_stream *stream = cookie;
    struct sf_error error;
    /* After a hole, nothing would make sense. */
    if (evbuffer_add(stream->queue, bytes, size) != 0) {
        (void)sf_fail_memory(&error);
        sf_stream_end(stream, &error);
        evbuffer_freeze(stream->queue, false);
    }
    return (ssize_t)size;
}

void *sf_stream_create(struct sf_request *request, size_t size, uint64_t count,
                       void (*close)(struct sf_stream *stream), struct sf_error *error)
{
    if (!request->reader) {
        sf_error_set(error, "only a client of a running router can read a stream");
        return NULL;
    }
    struct sf_stream *stream = calloc(1, size);
    if (stream) {
        *stream = (struct sf_stream){
            .out = fopencookie(stream, "w", (cookie_io_functions_t){.write = enqueue}),
            .json = request->json,
            .count = count,
            .progress = SF_WAITING,
            .queue = evbuffer_new(),
            .jobs = request->router->jobs,
            .reader = request->reader,
        };
    }
    if (!stream || !stream->out || !stream->queue) {
        sf_stream_destroy(stream);
        (void)sf_fail_memory(error);
        return NULL;
    }
    stream->close = close;
    return request->stream = stream;
}

void sf_stream_lose(struct sf_stream *stream, uint64_t count)
{
    /* What comes after the last item that was asked for is not missed. */
    if (count == 0 || (stream->count && stream->sent == stream->count))
        return;
    if (stream->lost == stream->lost_told && !sf_is_over(stream->progress))
        wake_reader(stream);
    stream->lost += count;
}

bool sf_stream_begin_item(struct sf_stream *stream)
{
    if (sf_is_over(stream->progress))
        return false;
    bool has_room = evbuffer_get_length(stream->queue) < MOST_QUEUED;
    sf_stream_lose(stream, !has_room);
    return has_room;
}

void sf_stream_end_item(struct sf_stream *stream)
{
    wake_reader(stream);
    if (++stream->sent == stream->count)
        sf_stream_end(stream, NULL);
}

uint64_t sf_stream_take(struct sf_stream *stream, struct evbuffer *to)
{
    fflush(stream->out);
    evbuffer_add_buffer(to, stream->queue);
    uint64_t untold = stream->lost - stream->lost_told;
    stream->lost_told = stream->lost;
    return untold;
}

void sf_stream_close(struct sf_stream *stream)
{
    if (!sf_is_over(stream->progress))
        stream->progress = SF_DONE;
    if (stream->close)
        stream->close(stream);
    stream->close = NULL;
}

void sf_stream_destroy(struct sf_stream *stream)
{
    if (!stream)
        return;
    sf_stream_close(stream);
    if (stream->out)
        fclose(stream->out);
    if (stream->queue)
        evbuffer_free(stream->queue);
    free(stream);
}
