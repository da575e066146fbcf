/* A streamed reply: a command sends items as they come, until it has sent its count, or the client
 * interrupts it or leaves, or the router stops.
 *
 * A handler makes the stream and returns. From then on it puts items from wherever it hears of
 * them. Nothing is stepped meanwhile, so an idle stream costs nothing. Items wait in a bounded
 * queue. When that is full they are counted as lost, and the client is told how many.
 *
 * An item is some whole lines of text, one line of JSON, or any bytes if the command's syntax says
 * `is_binary`. Start a line of text with a digit or a blank, and give JSON no "ok", "lost" or
 * "streaming" as its first key: those are the protocol's (docs/control-socket.md).
 *
 * Threads: the control thread. Cost: no call makes a system call, or calls `close`, unless it says
 * so. */
#ifndef SF_CONTROL_COMMANDS_STREAM_H
#define SF_CONTROL_COMMANDS_STREAM_H

#include "control/commands/request.h"

struct evbuffer;

/* The first member of a struct that holds the command's state. */
struct sf_stream {
    FILE *out; /* for items, and for what is never lost, such as a file's header */
    bool json;
    uint64_t sent, lost; /* items so far */

    void (*close)(struct sf_stream *stream);
    uint64_t count, lost_told;
    enum sf_progress progress; /* SF_WAITING until it is over */
    struct sf_error failure;
    struct evbuffer *queue;
    struct sf_jobs *jobs;
    struct sf_job *reader;
};

/* For the handler of a command whose syntax says `streams`, or for its job: a zeroed struct of
 * `size` bytes that starts with a stream, and which the request owns. It ends after `count` items,
 * or never if that is 0. `close` is called once, however it ends, even if the handler goes on to
 * fail. It stops listening and frees what the struct points to. It may still count losses, and
 * print a trailer to `out`. */
void *sf_stream_create(struct sf_request *request, size_t size, uint64_t count,
                       void (*close)(struct sf_stream *stream), struct sf_error *error);

/* Ask before the work of making an item. False if the stream is over, or if the queue is full,
 * which counts the item as lost. If true, print the item to `out`, and then end it. */
bool sf_stream_begin_item(struct sf_stream *stream);
void sf_stream_end_item(struct sf_stream *stream);

/* Counts items that were lost before they came here, as in a worker's ring. */
void sf_stream_lose(struct sf_stream *stream, uint64_t count);

/* Ends the stream after what is queued, as when its port is deleted. NULL is success. */
void sf_stream_end(struct sf_stream *stream, const struct sf_error *failure);

/* The rest is for the reader, which is a job that is queued whenever there is news. */

/* Moves the queue to the end of `to`. Returns how many items were lost since the last call. */
uint64_t sf_stream_take(struct sf_stream *stream, struct evbuffer *to);

/* Calls `close`, unless that was done. What is queued can still be taken. */
void sf_stream_close(struct sf_stream *stream);

/* Closes it too. `stream` may be NULL. */
void sf_stream_destroy(struct sf_stream *stream);

#endif
