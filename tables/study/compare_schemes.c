/* Every scheme on the same prefixes, at three loads. */
#include <math.h>
#include <rte_common.h>
#include <stdio.h>
#include <stdlib.h>

#include "tables/bench/plot.h"
#include "tables/bench/report.h"
#include "tables/bench/timing.h"
#include "tables/study/compare.h"
#include "tables/study/key_sets.h"

#define SEED 1
#define ROUNDS 9
#define BURST 64
#define WORST_KEY_REPEATS (16 * BURST)
#define LOADS 3
#define PRODUCT (SCHEME_COUNT - 1)

static const double loads[LOADS] = {0.5, 0.75, 0.9};

/* The figures that are times come first. */
enum figure {
    HIT_NS,
    MISS_NS,
    BURST_US,
    PROBES_HIT,
    PROBES_MISS,
    PROBES_MAX,
    BYTES,
    FIGURES
};
#define TIMES (BURST_US + 1)

struct result {
    bool held;
    struct probes probes;
    double figures[FIGURES];
    double false_positives;
};

/* One scheme, filled. */
struct entrant {
    const struct scheme *scheme;
    void *table; /* NULL if the scheme cannot hold the load */
    uint32_t *keys;
    uint32_t present, absent;
};

struct queries {
    const struct entrant *entrant;
    uint32_t *keys;
    uint32_t count;
};

/* Direct addressing cannot take a 32-bit key, so its keys are the numbers of its slots. */
static struct entrant enter(const struct scheme *scheme, const uint32_t *prefixes, double load)
{
    struct setup setup = {SCHEME_SLOTS, load * SCHEME_SLOTS, SEED, &hash_families[FAMILY_MIXER]};
    struct entrant entrant = {scheme, .present = setup.keys, .absent = SCHEME_MISSES};
    if (scheme == &direct_scheme) {
        uint32_t *numbers = strided_keys(0, 1, SCHEME_SLOTS);
        entrant.keys = shuffled_keys(numbers, SCHEME_SLOTS, SEED);
        entrant.absent = SCHEME_SLOTS - setup.keys;
        free(numbers);
    } else {
        entrant.keys = shuffled_keys(prefixes, PREFIX_KEYS, SEED);
    }
    entrant.table = fill(scheme, &setup, entrant.keys);
    return entrant;
}

static void leave(struct entrant *entrant)
{
    if (entrant->table)
        entrant->scheme->operations->destroy(entrant->table);
    free(entrant->keys);
}

static struct probes probes_of(const struct entrant *entrant)
{
    return count_probes(entrant->scheme, entrant->table, entrant->keys, entrant->present,
                        entrant->absent);
}

/* Nanoseconds a lookup in the second of two passes: the first wins the cache back. */
static double time_lookups(void *context)
{
    const struct queries *queries = context;
    const struct operations *operations = queries->entrant->scheme->operations;
    struct answer (*get)(const void *table, uint32_t key) =
        operations->get_uncounted ? operations->get_uncounted : operations->get;
    double start = 0;
    for (int pass = 0; pass < 2; pass++) {
        start = seconds_now();
        for (uint32_t i = 0; i < queries->count; i++)
            get(queries->entrant->table, queries->keys[i]);
    }
    return (seconds_now() - start) * 1e9 / RTE_MAX(queries->count, 1U);
}

/* Fills in all of `result` but the times, and makes the queries for those. */
static void examine(const struct entrant *entrant, struct result *result,
                    struct queries queries[TIMES])
{
    const uint32_t *misses = entrant->keys + entrant->present;
    result->held = true;
    result->probes = probes_of(entrant);
    result->figures[PROBES_HIT] = result->probes.hit;
    result->figures[PROBES_MISS] = result->probes.miss;
    result->figures[PROBES_MAX] = result->probes.most;
    result->figures[BYTES] =
        (double)entrant->scheme->operations->bytes(entrant->table) / entrant->present;
    if (entrant->scheme == &bloom_scheme)
        result->false_positives = false_positive_rate(entrant->table, misses, entrant->absent);

    queries[HIT_NS].keys = shuffled_keys(entrant->keys, entrant->present, SEED + 1);
    queries[HIT_NS].count = entrant->present;
    queries[MISS_NS].keys = shuffled_keys(misses, entrant->absent, SEED + 1);
    queries[MISS_NS].count = entrant->absent;
    queries[BURST_US].keys = strided_keys(result->probes.worst_key, 0, WORST_KEY_REPEATS);
    queries[BURST_US].count = WORST_KEY_REPEATS;
}

static void measure(const uint32_t *prefixes, double load, struct result results[SCHEME_COUNT])
{
    struct entrant entrants[SCHEME_COUNT];
    struct queries queries[SCHEME_COUNT * TIMES];
    struct runner runners[SCHEME_COUNT * TIMES];
    for (size_t i = 0; i < RTE_DIM(runners); i++) {
        queries[i] = (struct queries){.entrant = &entrants[i / TIMES]};
        runners[i] = (struct runner){.run = time_lookups, .context = &queries[i]};
    }
    for (size_t i = 0; i < SCHEME_COUNT; i++) {
        entrants[i] = enter(schemes[i], prefixes, load);
        if (entrants[i].table)
            examine(&entrants[i], &results[i], &queries[i * TIMES]);
    }

    race(runners, RTE_DIM(runners), ROUNDS);

    for (size_t i = 0; i < RTE_DIM(runners); i++) {
        results[i / TIMES].figures[i % TIMES] = runners[i].result.median;
        free(queries[i].keys);
    }
    for (size_t i = 0; i < SCHEME_COUNT; i++) {
        results[i].figures[BURST_US] *= BURST / 1000.0;
        leave(&entrants[i]);
    }
}

static void print_json(const struct scheme *scheme, double load, const struct result *result,
                       const struct result *product)
{
    char name[64];
    snprintf(name, sizeof(name), "scheme_%s_%.0f", scheme->name, 100 * load);
    print_shared_fields(&(struct line){name, scheme->name, scheme->name, "ns/hit",
                                       product->figures[HIT_NS], result->figures[HIT_NS], load,
                                       result->probes});
    printf(
        ", \"hit_ns\": %.4g, \"miss_ns\": %.4g, \"worst_burst_ns\": %.0f, \"bytes_per_key\": %.4g",
        result->figures[HIT_NS], result->figures[MISS_NS], 1000 * result->figures[BURST_US],
        result->figures[BYTES]);
    if (scheme == &bloom_scheme)
        printf(", \"false_positive_rate\": %.4g", result->false_positives);
    puts("}");
}

static void print_table(struct result results[LOADS][SCHEME_COUNT])
{
    static const struct {
        const char *heading;
        enum figure figure;
        int decimals;
    } columns[] = {
        {"probes, hit", PROBES_HIT, 2},   {"probes, miss", PROBES_MISS, 2},
        {"probes, worst", PROBES_MAX, 0}, {"ns, hit", HIT_NS, 0},
        {"ns, miss", MISS_NS, 0},         {"worst burst, µs", BURST_US, 1},
        {"bytes a key", BYTES, 0},
    };
    printf("| scheme, at load %g / %g / %g |", loads[0], loads[1], loads[2]);
    for (size_t c = 0; c < RTE_DIM(columns); c++)
        printf(" %s |", columns[c].heading);
    printf("\n|---|---|---|---|---|---|---|---|\n");
    for (size_t i = 0; i < SCHEME_COUNT; i++) {
        printf("| `%s` |", schemes[i]->name);
        for (size_t c = 0; c < RTE_DIM(columns); c++) {
            for (size_t load = 0; load < LOADS; load++) {
                const struct result *result = &results[load][i];
                if (result->held)
                    printf(" %.*f", columns[c].decimals, result->figures[columns[c].figure]);
                else
                    printf(" -");
                printf(load + 1 < LOADS ? " /" : " |");
            }
        }
        putchar('\n');
    }
}

void compare_schemes(const uint32_t *prefixes, bool json)
{
    struct result results[LOADS][SCHEME_COUNT] = {0};
    for (size_t load = 0; load < LOADS; load++) {
        measure(prefixes, loads[load], results[load]);
        if (!results[load][PRODUCT].held)
            die(EXIT_FAILURE, "the product's table cannot hold load %g", loads[load]);
        for (size_t i = 0; json && i < SCHEME_COUNT; i++)
            if (results[load][i].held)
                print_json(schemes[i], loads[load], &results[load][i], &results[load][PRODUCT]);
    }
    if (!json)
        print_table(results);
}

bool plot_worst_probes(const uint32_t *prefixes, const char *path)
{
    static const struct scheme *const shown[] = {
        &linear_scheme,     &quadratic_scheme, &double_scheme,    &robin_hood_scheme,
        &multilevel_scheme, &chaining_scheme,  &sunflower_scheme,
    };
    static const double sweep[] = {0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9};
    double worst[RTE_DIM(shown)][RTE_DIM(sweep)];
    struct plot_series series[RTE_DIM(shown)];
    for (size_t i = 0; i < RTE_DIM(shown); i++) {
        for (size_t load = 0; load < RTE_DIM(sweep); load++) {
            struct entrant entrant = enter(shown[i], prefixes, sweep[load]);
            worst[i][load] = entrant.table ? (double)probes_of(&entrant).most : NAN;
            leave(&entrant);
        }
        series[i] = (struct plot_series){shown[i]->name, sweep, worst[i], RTE_DIM(sweep)};
    }
    struct plot plot = {"The worst lookup, as a table fills",
                        {"load: keys over slots", false},
                        {"most probes for one key", true},
                        series,
                        RTE_DIM(series)};
    return plot_write(&plot, path);
}
