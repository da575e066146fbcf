/* What changes cost the writer, in the CPU time of its thread. */
#include <stdlib.h>
#include <time.h>

#include <rte_common.h>

#include "tables/bench/measure.h"
#include "tables/fib.h"
#include "tables/memory/slab.h"
#include "tables/random.h"

#define ROUNDS 9
#define FLAPS_IN_A_ROUND 20000
#define UPSETS 10
#define TARGET_CHANGES_PER_SECOND 500000
#define TARGET_PAUSE_MS 10
/* Reading the clock is a system call, so it is done once for this many. */
#define TIMED_TOGETHER 16

static double cpu_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static void change(struct subject *subject, const struct keys *keys, size_t i, bool adding)
{
    const void *key = key_at(keys, i);
    if (adding ? subject->type->add(subject, key, keys->lengths[i], value_at(keys, i))
               : subject->type->remove(subject, key, keys->lengths[i]))
        die(EXIT_FAILURE, "a change was refused");
}

void flap(struct subject *subject, const struct keys *keys, uint64_t *random)
{
    size_t pick = sf_random_below(random, keys->count);
    change(subject, keys, pick, false);
    change(subject, keys, pick, true);
}

/* A tenth of the routes go, come back by other next hops and with a longer prefix inside, and
 * return to what they were. */
static void upset(struct subject *ours, const struct keys *keys, size_t first, uint64_t *random)
{
    const enum sf_key_width width = keys->width;
    for (unsigned stage = 0; stage < 3; stage++) {
        for (size_t i = first; i < keys->count; i += UPSETS) {
            struct sf_prefix longer = key_to_prefix(width, key_at(keys, i), keys->lengths[i]);
            longer.length = RTE_MIN(longer.length + 1 + i / UPSETS % 8, 8U * width);
            if (stage == 0) {
                change(ours, keys, i, false);
            } else if (stage == 1) {
                uint16_t hop = NEXT_HOPS + 1 + sf_random_below(random, EXCHANGE_NEXT_HOPS);
                if (our_fib.add(ours, key_at(keys, i), keys->lengths[i], hop) ||
                    (!sf_fib_get(ours->table, &longer) && sf_fib_set(ours->table, &longer, hop)))
                    die(EXIT_FAILURE, "a change was refused");
            } else {
                if (sf_fib_get(ours->table, &longer) > NEXT_HOPS)
                    sf_fib_remove(ours->table, &longer);
                change(ours, keys, i, true);
            }
        }
    }
}

void age(struct subject *ours, const struct keys *keys)
{
    uint64_t random = 1;
    for (size_t first = 0; first < UPSETS; first++)
        upset(ours, keys, first, &random);
    sf_reclaimer_poll(ours->reclaimer);
}

void measure_changes(const char *name, struct subject *ours, const struct keys *keys)
{
    if (!report_wants(name))
        return;
    double samples[ROUNDS];
    uint64_t random = 1;
    for (unsigned round = 0; round < ROUNDS; round++) {
        double start = cpu_seconds();
        for (unsigned i = 0; i < FLAPS_IN_A_ROUND; i++)
            flap(ours, keys, &random);
        samples[round] = (cpu_seconds() - start) * 1e9 / (2 * FLAPS_IN_A_ROUND);
    }
    report_row((struct row){name, "ns/change", "the target", summarize(samples, ROUNDS),
                            .peer.median = 1e9 / TARGET_CHANGES_PER_SECOND});
}

struct laps {
    double start, longest;
};

static void lap(struct laps *laps)
{
    double now = cpu_seconds();
    laps->longest = RTE_MAX(laps->longest, now - laps->start);
    laps->start = now;
}

static void change_some(struct subject *ours, const struct keys *keys, size_t first, bool adding,
                        struct laps *laps)
{
    for (size_t i = first; i < keys->count; i++) {
        change(ours, keys, i, adding);
        if (i % TIMED_TOGETHER == 0)
            lap(laps);
    }
}

void measure_longest_change(const char *name, const struct keys *keys)
{
    struct subject ours = {.type = &our_fib, .width = keys->width};
    our_fib.create(&ours, keys);
    struct laps laps = {cpu_seconds(), 0};
    change_some(&ours, keys, 0, true, &laps);
    for (unsigned length = 0; length < 24; length++) {
        struct sf_prefix wide = key_to_prefix(keys->width, key_at(keys, 0), keys->lengths[0]);
        wide = sf_prefix_of(&wide.address, length);
        if (sf_fib_set(ours.table, &wide, 1))
            die(EXIT_FAILURE, "a change was refused");
        lap(&laps);
    }
    /* Enough to make a cuckoo table shrink. */
    change_some(&ours, keys, keys->count / 8, false, &laps);
    sf_fib_destroy(ours.table);
    for (bool more = true; more; lap(&laps)) {
        sf_reclaimer_poll(ours.reclaimer);
        more = sf_slabs_sweep();
    }
    sf_reclaimer_destroy(ours.reclaimer);
    report_row((struct row){name, "ms", "the target", .ours.median = laps.longest * 1e3,
                            .peer.median = TARGET_PAUSE_MS});
}
