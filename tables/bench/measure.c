#include "tables/bench/measure.h"

#include <malloc.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <rte_rcu_qsbr.h>

#include "tables/memory/pages.h"

#define ROUNDS 11
#define WORKER_BURST 32
#define INSERT_ROUNDS 3
#define PATIENCE_SECONDS 20
#define PATIENCE_SECONDS_A_KEY 3e-6

/* Room for what any subject writes for one batch. */
struct results {
    alignas(64) uint64_t words[MAX_BATCH + 1];
};

struct entrant {
    struct subject *subject;
    const struct keys *queries;
    unsigned batch; /* 1 for dependent lookups */
    bool fenced;
    const char *path;
};

static size_t process_bytes(void)
{
    malloc_trim(0);
    sf_pages_trim_all();
    FILE *file = fopen("/proc/self/status", "r");
    if (!file)
        die(EXIT_FAILURE, "cannot read /proc/self/status");
    size_t kib = 0;
    /* Reserved huge pages are not part of the resident set. */
    for (char line[128]; fgets(line, sizeof(line), file);)
        if (strstr(line, "VmRSS:") == line || strstr(line, "HugetlbPages:") == line)
            kib += strtoul(strchr(line, ':') + 1, NULL, 10);
    fclose(file);
    /* The peers' heap is resident from the start, so what they take of it is added. */
    return (kib << 10) + peers_allocated_bytes();
}

static bool fill(struct subject *subject, const struct keys *keys)
{
    double patience = PATIENCE_SECONDS + PATIENCE_SECONDS_A_KEY * (double)keys->count;
    double start = seconds_now();
    for (size_t i = 0; i < keys->count; i++) {
        int error =
            subject->type->add(subject, key_at(keys, i), keys->lengths[i], value_at(keys, i));
        bool late = i % 1024 == 0 && seconds_now() - start > patience;
        if (error || late) {
            remark("%s is left out: it took %zu of %zu routes in %.0f s (%s)", subject->type->name,
                   i, keys->count, seconds_now() - start, late ? "too slow" : strerror(-error));
            return false;
        }
    }
    subject->load_seconds = seconds_now() - start;
    return true;
}

struct subject load(const struct subject_type *type, const struct keys *keys)
{
    struct subject subject = {.type = type, .width = keys->width};
    size_t before = process_bytes();
    type->create(&subject, keys);
    if (type->add && !fill(&subject, keys)) {
        if (subject.reclaimer)
            exit(EXIT_FAILURE);
        unload(&subject);
    }
    if (subject.reclaimer)
        sf_reclaimer_poll(subject.reclaimer);
    size_t after = process_bytes();
    subject.process_bytes = after > before ? after - before : 0;
    return subject;
}

void unload(struct subject *subject)
{
    if (subject->table)
        subject->type->destroy(subject);
    subject->table = NULL;
}

/* Lets nothing later start until the answers are in, as a worker's use of them does. */
static void fence(void)
{
#ifdef __x86_64__
    __builtin_ia32_lfence();
#else
    rte_mb();
#endif
}

static double time_pass(const struct subject *subject, const struct keys *queries, unsigned batch,
                        bool fenced)
{
    struct results results;
    struct rte_rcu_qsbr *readers = our_readers();
    rte_rcu_qsbr_thread_online(readers, 0);
    double start = seconds_now();
    for (size_t i = 0; i < queries->count; i += batch) {
        /* In a router the keys are in cache, having just been read from packets. */
        const char *keys = key_at(queries, i);
        for (size_t at = 0; at < (size_t)batch * queries->width; at += RTE_CACHE_LINE_SIZE)
            __builtin_prefetch(keys + (size_t)MAX_BATCH * queries->width + at);
        subject->type->lookup(subject, keys, &results, batch);
        rte_rcu_qsbr_quiescent(readers, 0);
        if (fenced)
            fence();
    }
    double seconds = seconds_now() - start;
    rte_rcu_qsbr_thread_offline(readers, 0);
    return seconds * 1e9 / queries->count;
}

double time_batches(const struct subject *subject, const struct keys *queries, unsigned batch)
{
    return time_pass(subject, queries, batch, false);
}

static double time_dependent(const struct subject *subject, const struct keys *queries)
{
    struct results results;
    double start = seconds_now();
    size_t count = queries->count / 16;
    for (size_t i = 0; i < count; i++) {
        subject->type->lookup(subject, key_at(queries, i), &results, 1);
        /* Adds zero, as the processor cannot know until the answer comes. */
        i += subject->type->answer(&results, 0) >> 31;
    }
    return (seconds_now() - start) * 1e9 / count;
}

/* Half a pass first wins the cache back from whoever had the turn before. */
static double take_turn(void *context)
{
    const struct entrant *entrant = context;
    struct keys last = *entrant->queries;
    last.count /= 2;
    last.bytes += last.count * last.width;
    time_batches(entrant->subject, &last, entrant->batch == 1 ? 64 : entrant->batch);
    if (entrant->batch == 1)
        return time_dependent(entrant->subject, entrant->queries);
    return time_pass(entrant->subject, entrant->queries, entrant->batch, entrant->fenced);
}

/* Finds the entrant's best code path and, unless it has one, its best batch size. */
static void tune(struct entrant *entrant)
{
    struct subject *subject = entrant->subject;
    const struct subject_type *type = subject->type;
    struct keys sample = *entrant->queries;
    sample.count /= 4;
    bool dependent = entrant->batch == 1;
    unsigned least = entrant->batch ? entrant->batch : 16;
    unsigned most = entrant->batch ? entrant->batch : type->max_batch;
    double best = INFINITY;
    unsigned best_path = 0;
    for (unsigned run = 0; run < 3 * MAX_PATHS; run++) {
        unsigned path = run % MAX_PATHS;
        if (type->choose_path ? !type->choose_path(subject, path) : path > 0)
            continue;
        for (unsigned batch = least; batch <= most; batch *= 2) {
            double time = dependent ? time_dependent(subject, &sample)
                                    : time_pass(subject, &sample, batch, entrant->fenced);
            if (time < best) {
                best = time;
                best_path = path;
                entrant->batch = batch;
            }
        }
    }
    entrant->path = type->choose_path ? type->choose_path(subject, best_path) : NULL;
}

static void compare_answers(const char *row, const struct entrant *a, const struct entrant *b)
{
    const struct entrant *both[2] = {a, b};
    for (size_t first = 0; first < a->queries->count; first += MAX_BATCH) {
        uint32_t answers[2][MAX_BATCH];
        for (unsigned side = 0; side < 2; side++) {
            const struct subject *subject = both[side]->subject;
            struct results results;
            for (unsigned i = 0, batch = both[side]->batch; i < MAX_BATCH; i++) {
                if (i % batch == 0)
                    subject->type->lookup(subject, key_at(a->queries, first + i), &results, batch);
                answers[side][i] = subject->type->answer(&results, i % batch);
            }
        }
        if (memcmp(answers[0], answers[1], sizeof(answers[0])) != 0)
            die(EXIT_FAILURE, "%s: %s and %s disagree", row, a->subject->type->name,
                b->subject->type->name);
    }
}

static const char *describe(const struct entrant *entrant)
{
    static char text[96];
    const struct subject *subject = entrant->subject;
    int used = snprintf(text, sizeof(text), "%s, batch %u", subject->type->name, entrant->batch);
    if (entrant->path)
        snprintf(text + used, sizeof(text) - used, ", %s, %u-byte hops", entrant->path,
                 subject->hop_bytes);
    return text;
}

static struct row measure_lookups(const char *name, struct subject *subjects, size_t count,
                                  const struct keys *queries, unsigned batch)
{
    struct row row = {.name = name, .unit = "ns/lookup"};
    if (!report_wants(name))
        return row;
    struct entrant entrants[MAX_SUBJECTS];
    struct runner runners[MAX_SUBJECTS];
    size_t entered = 0;
    for (struct subject *subject = subjects; subject < subjects + count; subject++) {
        if (!subject->table)
            continue;
        struct entrant *entrant = &entrants[entered];
        *entrant = (struct entrant){subject, queries, batch, batch == WORKER_BURST, NULL};
        tune(entrant);
        if (entered && subject->type->answer)
            compare_answers(name, &entrants[0], entrant);
        runners[entered++] = (struct runner){.run = take_turn, .context = entrant};
    }
    if (entered < 2) {
        remark("%s is left out: it has no peer", name);
        return row;
    }
    race(runners, entered, ROUNDS);
    size_t best = 1;
    for (size_t i = 2; i < entered; i++)
        if (runners[i].result.median < runners[best].result.median)
            best = i;
    row.ours = runners[0].result;
    row.peer = runners[best].result;
    row.peer_name = describe(&entrants[best]);
    report_row(row);
    return row;
}

struct row measure_batched(const char *name, struct subject *subjects, size_t count,
                           const struct keys *queries)
{
    return measure_lookups(name, subjects, count, queries, 0);
}

struct row measure_bursts(const char *name, struct subject *subjects, size_t count,
                          const struct keys *queries)
{
    return measure_lookups(name, subjects, count, queries, WORKER_BURST);
}

struct row measure_dependent(const char *name, struct subject *subjects, size_t count,
                             const struct keys *queries)
{
    return measure_lookups(name, subjects, count, queries, 1);
}

struct loader {
    const struct subject_type *type;
    const struct keys *keys;
};

static double take_loading_turn(void *context)
{
    const struct loader *loader = context;
    struct subject subject = load(loader->type, loader->keys);
    unload(&subject);
    return subject.load_seconds * 1e9 / loader->keys->count;
}

struct row measure_inserts(const char *name, const struct subject_type *ours,
                           const struct subject_type *peer, const struct keys *keys)
{
    struct row row = {.name = name, .unit = "ns/insert", .peer_name = peer->name};
    if (!report_wants(name))
        return row;
    struct loader loaders[2] = {{ours, keys}, {peer, keys}};
    struct runner runners[2] = {{.run = take_loading_turn, .context = &loaders[0]},
                                {.run = take_loading_turn, .context = &loaders[1]}};
    race(runners, 2, INSERT_ROUNDS);
    row.ours = runners[0].result;
    row.peer = runners[1].result;
    report_row(row);
    return row;
}
