#include "control/jobs/feed.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "control/jobs/work.h"

#define USUAL_BATCH 32768

/* Before each record. The last says how the producer ended, and a failure's record is its error. */
struct header {
    alignas(max_align_t) size_t size; /* with the header and padding */
    enum sf_progress progress;
};

/* One end of the socket, and one message of whole records. */
struct end {
    int socket;
    size_t size;
    alignas(max_align_t) char batch[sizeof(struct header) + SF_MAX_FEED_RECORD];
};

struct sf_feed_sender {
    struct sf_work work;
    struct end end;
    sf_producer *produce;
    void *source;
    cpu_set_t cpus; /* none, if it stays where it was started */
};

struct sf_feed {
    struct end end;
    size_t taken;
};

static bool send_batch(struct end *end)
{
    ssize_t sent;
    do
        sent = send(end->socket, end->batch, end->size, MSG_NOSIGNAL);
    while (sent < 0 && errno == EINTR);
    end->size = 0;
    return sent >= 0;
}

static void *append(struct end *end, enum sf_progress progress, size_t size)
{
    size = (size + 2 * sizeof(struct header) - 1) / sizeof(struct header) * sizeof(struct header);
    if (end->size > 0 && end->size + size > USUAL_BATCH && !send_batch(end))
        return NULL;
    struct header *header = (struct header *)(end->batch + end->size);
    *header = (struct header){size, progress};
    end->size += size;
    return header + 1;
}

void *sf_feed_put(struct sf_feed_sender *sender, size_t size, struct sf_error *error)
{
    void *record = append(&sender->end, SF_WORKING, size);
    if (!record)
        sf_error_set(error, "cannot pass on what was read: %s", strerror(errno));
    return record;
}

static void run(struct sf_work *work)
{
    struct sf_feed_sender *sender = (struct sf_feed_sender *)work;
    if (CPU_COUNT(&sender->cpus) > 0)
        sched_setaffinity(0, sizeof(sender->cpus), &sender->cpus);
    struct sf_error error = {};
    bool produced = sender->produce(sender->source, sender, &error);
    struct sf_error *last = append(&sender->end, sf_done_if(produced), sizeof(error));
    if (last) {
        *last = error;
        send_batch(&sender->end);
    }
    close(sender->end.socket);
    free(sender);
}

static bool connect_ends(struct end *receiving, struct end *sending, struct sf_error *error)
{
    int sockets[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, sockets) != 0)
        return sf_fail(error, "cannot make a socket: %s", strerror(errno));
    receiving->socket = sockets[0];
    sending->socket = sockets[1];
    /* So that the producer has work for the whole of the consumer's wait. */
    setsockopt(sending->socket, SOL_SOCKET, SO_SNDBUF, &(int){16 * USUAL_BATCH}, sizeof(int));
    return true;
}

struct sf_feed *sf_feed_start(struct sf_jobs *jobs, sf_producer *produce, void *source,
                              struct sf_error *error)
{
    struct sf_feed *feed = calloc(1, sizeof(*feed));
    struct sf_feed_sender *sender = calloc(1, sizeof(*sender));
    struct sf_work_queue *queue = NULL;
    bool ready = ((feed && sender) || sf_fail_memory(error)) &&
                 (queue = sf_work_queue_create(jobs, "sf-feed", error)) &&
                 connect_ends(&feed->end, &sender->end, error);
    if (ready) {
        sender->work = (struct sf_work){.run = run, .detached = true};
        sender->produce = produce;
        sender->source = source;
        if (jobs->idle_cpus)
            sender->cpus = *jobs->idle_cpus;
        sf_work_submit(queue, &sender->work);
    } else {
        free(feed);
        free(sender);
    }
    sf_work_queue_close(queue);
    return ready ? feed : NULL;
}

enum sf_progress sf_feed_next(struct sf_feed *feed, void **record, struct sf_error *error)
{
    struct end *end = &feed->end;
    if (feed->taken == end->size) {
        ssize_t size = recv(end->socket, end->batch, sizeof(end->batch), MSG_DONTWAIT);
        if (size < 0 && (errno == EAGAIN || errno == EINTR))
            return SF_WAITING;
        if (size <= 0)
            return sf_done_if(sf_fail(error, "the reading stopped before the end"));
        end->size = (size_t)size;
        feed->taken = 0;
    }
    struct header *header = (struct header *)(end->batch + feed->taken);
    feed->taken += header->size;
    *record = header + 1;
    if (header->progress == SF_FAILED)
        memcpy(error, *record, sizeof(*error));
    return header->progress;
}

void sf_feed_close(struct sf_feed *feed)
{
    if (feed)
        close(feed->end.socket);
    free(feed);
}
