/* Every hash family on several kinds of keys: under chaining at load 1, and in a cuckoo table of
 * the product's shape until it is full. A random family is judged by its worst draw. */
#include <math.h>
#include <rte_common.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tables/bench/timing.h"
#include "tables/study/compare.h"
#include "tables/study/key_sets.h"

#define SLOTS (1U << 16)
#define KEYS (2 * SLOTS) /* half of them are misses */
#define DRAWS 32
#define ROUNDS 31
#define FIRST_ADDRESS 0x0a000000 /* 10.0.0.0 */

enum kind {
    RANDOM,
    PREFIXES,
    CONSECUTIVE,
    STRIDED,
    CHOSEN,
    KINDS
};
static const char *const kind_names[KINDS] = {"random", "prefixes", "consecutive", "strided",
                                              "chosen"};

struct outcome {
    uint32_t longest_chain;
    struct probes probes; /* of the draw with the longest chain */
    double full_load;
};

struct hashing {
    struct hash hash;
    const uint32_t *keys;
};

/* Each hash waits for the one before. Side by side, the cheap ones would hide behind the call. */
static double time_hashes(void *context)
{
    const struct hashing *hashing = context;
    uint32_t index = 0;
    double start = seconds_now();
    for (uint32_t i = 0; i < KEYS; i++)
        index = hashing->hash.family->index(&hashing->hash, hashing->keys[i] ^ index);
    return (seconds_now() - start) * 1e9 / KEYS;
}

static void measure_costs(double ns[FAMILY_COUNT])
{
    uint32_t *keys = random_keys(KEYS);
    uint64_t random = 1;
    struct hashing hashings[FAMILY_COUNT];
    struct runner runners[FAMILY_COUNT];
    for (size_t i = 0; i < FAMILY_COUNT; i++) {
        hashings[i] = (struct hashing){hash_draw(&hash_families[i], SLOTS, &random), keys};
        runners[i] = (struct runner){.run = time_hashes, .context = &hashings[i]};
    }
    race(runners, FAMILY_COUNT, ROUNDS);
    for (size_t i = 0; i < FAMILY_COUNT; i++) {
        ns[i] = runners[i].result.median;
        hash_free(&hashings[i].hash);
    }
    free(keys);
}

/* The misses are each key's neighbour. */
static uint32_t *one_in_each_slash_16(void)
{
    uint32_t *keys = strided_keys(FIRST_ADDRESS, 1U << 16, KEYS);
    for (uint32_t i = SLOTS; i < KEYS; i++)
        keys[i]++;
    return keys;
}

static uint32_t *keys_of(enum kind kind, const struct hash_family *family, const uint32_t *prefixes)
{
    switch (kind) {
    case RANDOM:
        return random_keys(KEYS);
    case PREFIXES:
        return memcpy(allocate(KEYS, sizeof(*prefixes)), prefixes, KEYS * sizeof(*prefixes));
    case CONSECUTIVE:
        return strided_keys(FIRST_ADDRESS, 1, KEYS);
    case STRIDED:
        return one_in_each_slash_16();
    default:
        return chosen_keys(family, SLOTS, KEYS);
    }
}

static struct outcome judge(const struct hash_family *family, const uint32_t *keys)
{
    struct outcome worst = {.full_load = 1};
    for (uint64_t seed = 1; seed <= (family->fixed ? 1 : DRAWS); seed++) {
        struct setup setup = {SLOTS, SLOTS, seed, family};
        void *table = fill(&chaining_scheme, &setup, keys);
        uint32_t longest = longest_list(table);
        if (longest > worst.longest_chain) {
            worst.longest_chain = longest;
            worst.probes = count_probes(&chaining_scheme, table, keys, SLOTS, KEYS - SLOTS);
        }
        chaining_scheme.operations->destroy(table);
        worst.full_load = fmin(worst.full_load, bucketed_load_when_full(setup, keys));
    }
    return worst;
}

static void print_json(size_t family, enum kind kind, const struct outcome *outcome,
                       const double ns[FAMILY_COUNT])
{
    const char *family_name = hash_families[family].name;
    char name[64], scheme[64];
    snprintf(name, sizeof(name), "family_%s_%s", family_name, kind_names[kind]);
    snprintf(scheme, sizeof(scheme), "chaining+%s", family_name);
    print_shared_fields(&(struct line){name, scheme, family_name, "ns/hash", ns[FAMILY_SUNFLOWER],
                                       ns[family], 1, outcome->probes});
    printf(", \"family\": \"%s\", \"keys\": \"%s\", \"longest_chain\": %u, "
           "\"cuckoo_full_load\": %.4f}\n",
           family_name, kind_names[kind], outcome->longest_chain, outcome->full_load);
}

void compare_families(const uint32_t *prefixes, bool json)
{
    double ns[FAMILY_COUNT];
    measure_costs(ns);
    if (!json) {
        printf("\n| family: longest chain, cuckoo full at | ns a hash |");
        for (enum kind kind = 0; kind < KINDS; kind++)
            printf(" %s |", kind_names[kind]);
        printf("\n|---|---|---|---|---|---|---|\n");
    }
    for (size_t i = 0; i < FAMILY_COUNT; i++) {
        if (!json)
            printf("| `%s` | %.1f |", hash_families[i].name, ns[i]);
        for (enum kind kind = 0; kind < KINDS; kind++) {
            uint32_t *keys = keys_of(kind, &hash_families[i], prefixes);
            struct outcome outcome = judge(&hash_families[i], keys);
            free(keys);
            if (json)
                print_json(i, kind, &outcome, ns);
            else
                printf(" %u, %.1f%% |%s", outcome.longest_chain, 100 * outcome.full_load,
                       kind + 1 == KINDS ? "\n" : "");
        }
    }
}
