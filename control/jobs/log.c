#include "control/jobs/log.h"

#include <errno.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "control/base/scratch.h"
#include "control/jobs/work.h"

#define MOST_UNWRITTEN (256 * 1024)
#define STUCK_AFTER_US 500000

struct line {
    struct sf_work work;
    unsigned long logged_us;
    size_t size;
    char text[];
};

static struct sf_jobs jobs; /* of its own, since the log outlives the router */
static struct sf_work_queue *_Atomic queue;

/* All relaxed: they order no memory. */
static _Atomic uint64_t queued_bytes, written_bytes;
static atomic_ulong dropped_lines;
static atomic_ulong writing_us; /* when the line that is being written was logged, or 0 */

uint64_t sf_log_mark(void)
{
    return atomic_load_explicit(&queued_bytes, memory_order_relaxed);
}

static uint64_t count_unwritten(void)
{
    uint64_t written = atomic_load_explicit(&written_bytes, memory_order_relaxed);
    return sf_log_mark() - written;
}

bool sf_log_is_pending(uint64_t mark)
{
    if (atomic_load_explicit(&written_bytes, memory_order_relaxed) >= mark)
        return false;
    unsigned long logged_us = atomic_load_explicit(&writing_us, memory_order_relaxed);
    return logged_us == 0 || sf_now_us() - logged_us < STUCK_AFTER_US;
}

static void write_line(struct sf_work *work)
{
    struct line *line = (struct line *)work;
    atomic_store_explicit(&writing_us, line->logged_us, memory_order_relaxed);
    sf_write_all(STDERR_FILENO, line->text, line->size);
    unsigned long dropped = count_unwritten() > line->size
                                ? 0
                                : atomic_exchange_explicit(&dropped_lines, 0, memory_order_relaxed);
    if (dropped > 0)
        dprintf(STDERR_FILENO, "%s: %lu log lines were dropped, because stderr was too slow\n",
                program_invocation_short_name, dropped);
    atomic_fetch_add_explicit(&written_bytes, line->size, memory_order_relaxed);
    atomic_store_explicit(&writing_us, 0, memory_order_relaxed);
    free(line);
}

static ssize_t take_line(void *cookie, const char *text, size_t size)
{
    (void)cookie;
    /* Acquire, pairing with the release in sf_log_start_queue. */
    struct sf_work_queue *writer = atomic_load_explicit(&queue, memory_order_acquire);
    if (!writer)
        return sf_write_all(STDERR_FILENO, text, size) ? (ssize_t)size : 0;

    struct line *line = count_unwritten() < MOST_UNWRITTEN ? malloc(sizeof(*line) + size) : NULL;
    if (line) {
        *line = (struct line){{.run = write_line, .detached = true}, sf_now_us(), size};
        memcpy(line->text, text, size);
        atomic_fetch_add_explicit(&queued_bytes, size, memory_order_relaxed);
        sf_work_submit(writer, &line->work);
    } else {
        atomic_fetch_add_explicit(&dropped_lines, 1, memory_order_relaxed);
    }
    return (ssize_t)size;
}

bool sf_log_open(struct sf_error *error)
{
    FILE *stream = fopencookie(NULL, "w", (cookie_io_functions_t){.write = take_line});
    if (!stream)
        return sf_fail_memory(error);
    setvbuf(stream, NULL, _IOLBF, BUFSIZ);
    stderr = stream;
    return true;
}

void sf_log_flush(void)
{
    for (uint64_t mark = sf_log_mark(); sf_log_is_pending(mark);)
        nanosleep(&(struct timespec){.tv_nsec = 100000}, NULL);
}

/* A failed assertion, or DPDK's panic, has just logged its reason. */
static void flush_and_abort(int number)
{
    sf_log_flush();
    raise(number);
}

bool sf_log_start_queue(struct sf_error *error)
{
    struct sf_work_queue *writer =
        sf_jobs_open(&jobs, error) ? sf_work_queue_create(&jobs, "sf-log", error) : NULL;
    if (!writer)
        return false;
    atexit(sf_log_flush);
    sigaction(SIGABRT, &(struct sigaction){.sa_handler = flush_and_abort, .sa_flags = SA_RESETHAND},
              NULL);
    /* Release, pairing with take_line's acquire: the queue is complete. */
    atomic_store_explicit(&queue, writer, memory_order_release);
    return true;
}
