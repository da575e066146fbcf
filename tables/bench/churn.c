/* Lookups while another thread takes routes out of the table and puts them back. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "tables/bench/measure.h"

#define CHANGES_PER_SECOND 100000
#define ROUNDS 15
#define PASSES 4

struct writer {
    struct subject *subject;
    const struct keys *keys;
    const struct keys *queries;
    atomic_bool changing, stopping;
    double seconds; /* spent changing */
    size_t changes;
};

/* Spins when idle as well, so that both sides of the comparison have a busy neighbour. */
static void *write_changes(void *context)
{
    struct writer *writer = context;
    struct writer own = {.subject = writer->subject, .keys = writer->keys};
    uint64_t random = 1;
    for (double last = seconds_now(); !writer->stopping;) {
        double now = seconds_now();
        if (writer->changing) {
            own.seconds += now - last;
            if (own.changes < own.seconds * CHANGES_PER_SECOND) {
                flap(own.subject, own.keys, &random);
                own.changes += 2;
            }
        }
        last = now;
    }
    writer->seconds = own.seconds;
    writer->changes = own.changes;
    return NULL;
}

static double take_turn(struct writer *writer, bool changing)
{
    writer->changing = changing;
    double total = 0;
    for (unsigned pass = 0; pass < PASSES; pass++)
        total += time_batches(writer->subject, writer->queries, writer->subject->type->max_batch);
    return total / PASSES;
}

static double take_busy_turn(void *context)
{
    return take_turn(context, true);
}

static double take_quiet_turn(void *context)
{
    return take_turn(context, false);
}

struct row measure_churn(const char *name, struct subject *ours, const struct keys *keys,
                         const struct keys *queries)
{
    struct row row = {.name = name, .unit = "ns/lookup", .peer_name = "the same, unchanging"};
    if (!report_wants(name))
        return row;
    struct writer writer = {.subject = ours, .keys = keys, .queries = queries};
    pthread_t thread;
    if (pthread_create(&thread, NULL, write_changes, &writer))
        die(EXIT_FAILURE, "cannot start a thread");
    struct runner runners[2] = {{.run = take_busy_turn, .context = &writer},
                                {.run = take_quiet_turn, .context = &writer}};
    race(runners, 2, ROUNDS);
    writer.stopping = true;
    pthread_join(thread, NULL);
    if (writer.changes < 0.98 * writer.seconds * CHANGES_PER_SECOND) {
        remark("%s is left out: the writer made only %.0f changes a second", name,
               writer.changes / writer.seconds);
        return row;
    }
    row.ours = runners[0].result;
    row.peer = runners[1].result;
    report_row(row);
    return row;
}
