/* Sunflower's tables beside DPDK's. docs/table-performance.md explains each row. */
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <rte_common.h>
#include <rte_eal.h>

#include "tables/bench/measure.h"
#include "tables/bench/options.h"
#include "tables/bench/plot.h"
#include "tables/fib.h"

#define MILLION 1000000
#define HOT_ADDRESSES 4096
#define MIB (1024.0 * 1024)

static struct keys ipv4_routes, ipv6_routes;
static const char *plot_path;

static struct keys distinct_keys(enum sf_key_width width, size_t first, size_t count)
{
    struct keys keys = {.width = width};
    keys_add_distinct(&keys, first, count);
    return keys;
}

/* `lookup_row` is the memory that lookups read; `process_row` is all that the table costs. */
static void report_memory(const char *lookup_row, const char *process_row,
                          const struct subject *ours, const struct subject *peer)
{
    if (!peer->table)
        return;
    struct row row = {.name = lookup_row, .unit = "MiB", .peer_name = peer->type->name};
    row.ours.median = ours->type->lookup_bytes(ours) / MIB;
    row.peer.median = peer->type->lookup_bytes(peer) / MIB;
    report_row(row);
    row.name = process_row;
    row.ours.median = ours->process_bytes / MIB;
    row.peer.median = peer->process_bytes / MIB;
    report_row(row);
}

static const char *row_name(const char *format, const char *part)
{
    static char name[64];
    snprintf(name, sizeof(name), format, part);
    return name;
}

static void measure_hot(const char *name, struct subject *subjects, size_t count,
                        const struct keys *queries)
{
    struct keys hot = keys_repeated(queries, HOT_ADDRESSES, QUERIES);
    measure_bursts(name, subjects, count, &hot);
    keys_free(&hot);
}

static void run_exact(enum sf_key_width width, size_t count, const char *format)
{
    struct keys keys = distinct_keys(width, 0, count);
    struct keys hits = keys_inside(&keys, QUERIES);
    struct keys misses = distinct_keys(width, count, QUERIES);
    measure_inserts(row_name(format, "insert"), &our_cuckoo, &peer_hash, &keys);
    struct subject subjects[] = {load(&our_cuckoo, &keys), load(&peer_hash, &keys)};
    measure_batched(row_name(format, "hit"), subjects, 2, &hits);
    measure_batched(row_name(format, "miss"), subjects, 2, &misses);
    measure_bursts(row_name(format, "burst"), subjects, 2, &hits);
    measure_hot(row_name(format, "hot"), subjects, 2, &hits);
    measure_dependent(row_name(format, "single"), subjects, 2, &hits);
    unload(&subjects[1]);
    if (width == SF_KEY_32 && report_wants(row_name(format, "compare"))) {
        subjects[1] = load(&peer_hash_own_compare, &keys);
        measure_batched(row_name(format, "compare"), subjects, 2, &hits);
        unload(&subjects[1]);
    }
    if (report_wants(row_name(format, "limit"))) {
        subjects[1] = load(&one_line_limit, &keys);
        measure_batched(row_name(format, "limit"), subjects, 2, &hits);
        unload(&subjects[1]);
    }
    measure_churn(row_name(format, "churn"), &subjects[0], &keys, &hits);
    unload(&subjects[0]);
    keys_free(&keys);
    keys_free(&hits);
    keys_free(&misses);
}

static void run_exact_1m(void)
{
    run_exact(SF_KEY_32, MILLION, "exact_%s_1m");
}

static void run_exact_15m(void)
{
    run_exact(SF_KEY_32, 15 * MILLION, "exact_%s_15m");
}

static void run_exact6_1m(void)
{
    run_exact(SF_KEY_128, MILLION, "exact6_%s_1m");
}

static void run_routes(const char *name, const struct keys *routes, const struct subject_type *fib,
                       const struct subject_type *lpm)
{
    if (!routes->count) {
        remark("%s is left out: there are no routes of its family", name);
        return;
    }
    char process_row[64];
    snprintf(process_row, sizeof(process_row), "%s_process", name);
    struct keys inside = keys_inside(routes, QUERIES);
    measure_inserts(row_name("%s_insert", name), &our_fib, fib, routes);
    struct subject subjects[MAX_SUBJECTS] = {
        load(&our_fib, routes), load(fib, routes), {.width = routes->width}};
    if (lpm && report_wants(name))
        subjects[2] = load(lpm, routes);
    report_memory(row_name("%s_memory", name), process_row, &subjects[0], &subjects[1]);
    measure_batched(name, subjects, 3, &inside);
    if (routes->width == SF_KEY_32) {
        struct keys uniform = distinct_keys(SF_KEY_32, 2 * MILLION, QUERIES);
        measure_batched(row_name("%s_uniform", name), subjects, 3, &uniform);
        keys_free(&uniform);
    }
    measure_bursts(row_name("%s_burst", name), subjects, 3, &inside);
    measure_hot(row_name("%s_hot", name), subjects, 3, &inside);
    measure_dependent(row_name("%s_single", name), subjects, 3, &inside);
    measure_churn(row_name("%s_churn", name), &subjects[0], routes, &inside);
    measure_changes(row_name("%s_change", name), &subjects[0], routes);
    for (size_t i = 0; i < MAX_SUBJECTS; i++)
        unload(&subjects[i]);
    keys_free(&inside);
}

static void run_lpm4(void)
{
    run_routes("lpm4", &ipv4_routes, &peer_fib, &peer_lpm);
}

static void run_lpm6(void)
{
    run_routes("lpm6", &ipv6_routes, &peer_fib6, &peer_lpm6);
}

static void run_lpm4_exchange(void)
{
    struct keys routes = ipv4_routes;
    routes.next_hops = EXCHANGE_NEXT_HOPS;
    run_routes("lpm4_exchange", &routes, &peer_fib, NULL);
}

static struct keys copy_of(const struct keys *keys)
{
    struct keys copy = {.width = keys->width};
    for (size_t i = 0; i < keys->count; i++)
        keys_add(&copy, key_at(keys, i), keys->lengths[i]);
    return copy;
}

/* The table, and a provider's own links: four /30s in each /24 of 100.64.0.0/10 and 10.0.0.0/10. */
static void run_lpm4_links(void)
{
    struct keys routes = copy_of(&ipv4_routes);
    for (uint32_t n = 0; n < 1 << 16; n++) {
        keys_add(&routes, &(uint32_t){0x64400000 | n << 6}, 30);
        keys_add(&routes, &(uint32_t){0x0a000000 | n << 6}, 30);
    }
    run_routes("lpm4_links", &routes, &peer_fib, NULL);
    keys_free(&routes);
}

/* The table, and a /64 or a /127 inside every 25th of its prefixes. */
static void run_lpm6_links(void)
{
    struct keys routes = copy_of(&ipv6_routes);
    for (size_t i = 0; i < ipv6_routes.count; i += 25) {
        uint8_t key[SF_KEY_128];
        memcpy(key, key_at(&ipv6_routes, i), sizeof(key));
        /* Its length tells it from those inside prefixes with the same address. */
        key[7] = ipv6_routes.lengths[i];
        if (ipv6_routes.lengths[i] <= 48)
            keys_add(&routes, key, i % 4 ? 64 : 127);
    }
    run_routes("lpm6_links", &routes, &peer_fib6, NULL);
    keys_free(&routes);
}

/* 37,000 scattered /24s of 10.0.0.0/8. */
static void run_lpm4_private(void)
{
    struct keys routes = {.width = SF_KEY_32};
    for (uint32_t n = 0; n < 37000; n++)
        keys_add(&routes, &(uint32_t){10 << 24 | (uint16_t)(n * 40503) << 8}, 24);
    run_routes("lpm4_private", &routes, &peer_fib, NULL);
    keys_free(&routes);
}

/* A million /64s at random in one /32. rte_fib6 would ask for 8 GiB. */
static void run_lpm6_subnets(void)
{
    struct keys subnets = distinct_keys(SF_KEY_32, 0, MILLION), routes = {.width = SF_KEY_128};
    for (size_t i = 0; i < subnets.count; i++) {
        uint8_t key[SF_KEY_128] = {0x20, 0x01, 0x0d, 0xb8};
        memcpy(key + 4, key_at(&subnets, i), SF_KEY_32);
        keys_add(&routes, key, 64);
    }
    run_routes("lpm6_subnets", &routes, &peer_lpm6, NULL);
    keys_free(&subnets);
    keys_free(&routes);
}

/* A table that has been through many changes, against a new one with the same routes. */
static void run_aged(const char *format, const struct keys *routes)
{
    if (!routes->count)
        return;
    struct keys inside = keys_inside(routes, QUERIES);
    struct subject subjects[] = {load(&our_fib, routes), load(&our_fib, routes)};
    age(&subjects[0], routes);
    measure_bursts(row_name(format, "burst"), subjects, 2, &inside);
    struct row row = {.name = row_name(format, "memory"), .unit = "MiB", .peer_name = "sf_fib"};
    for (size_t i = 0; i < RTE_DIM(subjects); i++) {
        struct sf_fib_stats stats =
            sf_fib_stats(subjects[i].table, routes->width == SF_KEY_32 ? SF_IPV4 : SF_IPV6);
        (i ? &row.peer : &row.ours)->median = (stats.lookup_bytes + stats.store_bytes) / MIB;
        unload(&subjects[i]);
    }
    report_row(row);
    keys_free(&inside);
}

static void run_lpm4_aged(void)
{
    run_aged("lpm4_aged_%s", &ipv4_routes);
}

static void run_lpm6_aged(void)
{
    run_aged("lpm6_aged_%s", &ipv6_routes);
}

static void run_lpm4_hosts(void)
{
    struct keys routes = copy_of(&ipv4_routes);
    keys_add_distinct(&routes, 0, MILLION);
    run_routes("lpm4_hosts", &routes, &peer_fib, NULL);
    keys_free(&routes);
}

/* Adds host routes past a million until the table grows, and reports its state just before. */
static void run_host_memory(void)
{
    struct keys keys = distinct_keys(SF_KEY_32, 0, 4 * MILLION);
    keys.count = MILLION;
    struct subject ours = load(&our_fib, &keys);
    size_t bytes = our_fib.lookup_bytes(&ours);
    while (!our_fib.add(&ours, key_at(&keys, keys.count), 32, 1) &&
           our_fib.lookup_bytes(&ours) <= bytes)
        keys.count++;
    struct subject peer = load(&peer_hash, &keys);
    report_row((struct row){"host_memory", "bytes/key", peer_hash.name,
                            .ours.median = (double)bytes / keys.count,
                            .peer.median = (double)peer_hash.lookup_bytes(&peer) / keys.count});
    unload(&ours);
    unload(&peer);
    keys_free(&keys);
}

/* Scattered /24s of IPv4, or /48s of IPv6 in a /12, crowded as real ones are. */
static struct keys distinct_prefixes(enum sf_key_width width, unsigned length, size_t count)
{
    struct keys prefixes = {.width = width};
    for (uint32_t n = 0; n < count; n++) {
        uint32_t bits = n * 0x9e3779b1U;
        uint32_t key[4] = {bits << 8};
        if (width == SF_KEY_128)
            memcpy(key, (uint8_t[]){0x20, bits >> 22 & 0xf, bits >> 14, 0, bits >> 8 & 0x3f, bits},
                   6);
        keys_add(&prefixes, key, length);
    }
    return prefixes;
}

static void run_pauses(void)
{
    static const struct {
        const char *row;
        enum sf_key_width width;
        unsigned length;
    } kinds[] = {{"pause4_10m", SF_KEY_32, 24},
                 {"pause4_hosts_10m", SF_KEY_32, 32},
                 {"pause6_10m", SF_KEY_128, 48},
                 {"pause6_hosts_10m", SF_KEY_128, 128}};
    for (size_t i = 0; i < RTE_DIM(kinds); i++) {
        if (!report_wants(kinds[i].row))
            continue;
        struct keys keys = kinds[i].length == 8 * kinds[i].width
                               ? distinct_keys(kinds[i].width, 0, 10 * MILLION)
                               : distinct_prefixes(kinds[i].width, kinds[i].length, 10 * MILLION);
        measure_longest_change(kinds[i].row, &keys);
        keys_free(&keys);
    }
}

static void run_growth(void)
{
    static const char *const names[] = {"growth_1k", "growth_10k", "growth_100k",
                                        "growth_1m", "growth_4m",  "growth_16m"};
    static const double sizes[] = {1e3, 1e4, 1e5, 1e6, 4e6, 16e6};
    double ours[RTE_DIM(sizes)], peer[RTE_DIM(sizes)], limit[RTE_DIM(sizes)];
    for (size_t i = 0; i < RTE_DIM(sizes); i++) {
        ours[i] = peer[i] = limit[i] = NAN;
        if (!report_wants(names[i]))
            continue;
        struct keys keys = distinct_keys(SF_KEY_32, 0, (size_t)sizes[i]);
        struct keys hits = keys_inside(&keys, QUERIES);
        struct subject subjects[] = {load(&our_fib, &keys), load(&peer_hash, &keys),
                                     load(&one_line_limit, &keys)};
        struct row row = measure_batched(names[i], subjects, 2, &hits);
        ours[i] = row.ours.median;
        peer[i] = row.peer.median;
        double samples[9];
        for (size_t turn = 0; turn < RTE_DIM(samples); turn++)
            samples[turn] = time_batches(&subjects[2], &hits, one_line_limit.max_batch);
        limit[i] = summarize(samples, RTE_DIM(samples)).median;
        for (size_t j = 0; j < RTE_DIM(subjects); j++)
            unload(&subjects[j]);
        keys_free(&keys);
        keys_free(&hits);
    }
    struct plot_series series[] = {{"Sunflower", sizes, ours, RTE_DIM(sizes)},
                                   {"rte_hash", sizes, peer, RTE_DIM(sizes)},
                                   {"one cache line a key", sizes, limit, RTE_DIM(sizes)}};
    struct plot plot = {"Cost of a lookup as the table grows",
                        {"IPv4 host routes", true},
                        {"nanoseconds a lookup, in batches", false},
                        series,
                        RTE_DIM(series)};
    if (plot_path && !plot_write(&plot, plot_path))
        die(EXIT_BAD_INPUT, "%s: %s", plot_path, strerror(errno));
}

/* Rows that share their tables are run together. */
static const struct group {
    void (*run)(void);
    const char *rows;
} groups[] = {
    {run_exact_1m,
     "exact_hit_1m exact_miss_1m exact_burst_1m exact_hot_1m exact_single_1m exact_compare_1m "
     "exact_limit_1m exact_insert_1m exact_churn_1m"},
    {run_exact_15m, "exact_hit_15m exact_miss_15m exact_limit_15m exact_insert_15m"},
    {run_exact6_1m, "exact6_hit_1m exact6_miss_1m exact6_hot_1m exact6_limit_1m exact6_insert_1m"},
    {run_lpm4,
     "lpm4 lpm4_uniform lpm4_burst lpm4_hot lpm4_single lpm4_insert lpm4_churn lpm4_memory "
     "lpm4_process lpm4_change"},
    {run_lpm6,
     "lpm6 lpm6_burst lpm6_hot lpm6_single lpm6_insert lpm6_churn lpm6_memory lpm6_process "
     "lpm6_change"},
    {run_lpm4_exchange, "lpm4_exchange_burst lpm4_exchange_hot lpm4_exchange_memory"},
    {run_lpm4_links, "lpm4_links_burst lpm4_links_memory"},
    {run_lpm6_links, "lpm6_links_burst lpm6_links_hot"},
    {run_lpm4_private, "lpm4_private_burst lpm4_private_memory"},
    {run_lpm6_subnets, "lpm6_subnets_burst lpm6_subnets_memory lpm6_subnets_process"},
    {run_lpm4_aged, "lpm4_aged_burst lpm4_aged_memory"},
    {run_lpm6_aged, "lpm6_aged_burst lpm6_aged_memory"},
    {run_lpm4_hosts, "lpm4_hosts lpm4_hosts_memory lpm4_hosts_process"},
    {run_host_memory, "host_memory"},
    {run_pauses, "pause4_10m pause4_hosts_10m pause6_10m pause6_hosts_10m"},
    {run_growth, "growth_1k growth_10k growth_100k growth_1m growth_4m growth_16m"},
};

[[noreturn]] static void usage(int status)
{
    FILE *out = status ? stderr : stdout;
    fputs("Usage: bench-tables [--routes FILE] [--json] [--plot FILE.svg] [ROW...]\n\n"
          "FILE has one prefix a line, and may be compressed. The plot is of the growth rows.\n"
          "A ROW may be a shell pattern. With none, all are run but the pause rows:\n\n",
          out);
    for (size_t i = 0; i < RTE_DIM(groups); i++)
        fprintf(out, "  %s\n", groups[i].rows);
    exit(status);
}

static void check_pattern(char *pattern)
{
    char *alone[] = {pattern, NULL};
    report_start(alone, false);
    for (size_t i = 0; i < RTE_DIM(groups); i++)
        if (report_wants(groups[i].rows))
            return;
    die(EXIT_BAD_INPUT, "no row is named \"%s\"; --help lists them", pattern);
}

int main(int argc, char **argv)
{
    struct options options = options_parse(argc, argv, usage);
    plot_path = options.plot;
    for (char **pattern = options.operands; *pattern; pattern++)
        check_pattern(*pattern);
    report_start(options.operands, options.json);
    if (plot_path && !report_wants(groups[RTE_DIM(groups) - 1].rows))
        die(EXIT_BAD_INPUT, "--plot needs the growth rows");

    options_load_routes(&options, &ipv4_routes, &ipv6_routes);
    peers_start();
    for (size_t i = 0; i < RTE_DIM(groups); i++) {
        bool left_out = groups[i].run == run_pauses && !*options.operands; /* they take minutes */
        report_offer(groups[i].rows);
        if (report_wants(groups[i].rows) && !left_out)
            groups[i].run();
    }
    keys_free(&ipv4_routes);
    keys_free(&ipv6_routes);
    rte_eal_cleanup();
    return EXIT_SUCCESS;
}
