/* Filling a table and counting its probes. The keys are distinct: some from the front of an array
 * are put, each with its index as the value, and the keys that follow are the misses. */
#ifndef SF_TABLES_STUDY_PROBES_H
#define SF_TABLES_STUDY_PROBES_H

#include "tables/study/scheme.h"

struct probes {
    double hit, miss; /* means */
    uint32_t most;
    uint32_t worst_key; /* present or absent, it takes `most` */
};

/* A table that holds the first `setup->keys` keys, or NULL if the scheme cannot hold them. */
void *fill(const struct scheme *scheme, const struct setup *setup, const uint32_t *keys);

/* The load at which the scheme first refuses a key. There are `setup->slots` keys. */
double load_when_full(const struct scheme *scheme, const struct setup *setup, const uint32_t *keys);

/* The same for `cuckoo_bucketed_scheme`, which is how a family is judged. */
double bucketed_load_when_full(struct setup setup, const uint32_t *keys);

/* Looks up every key once. Exits on a wrong answer. */
struct probes count_probes(const struct scheme *scheme, const void *table, const uint32_t *keys,
                           uint32_t present, uint32_t absent);

/* The share of absent keys that pass the filter. */
double false_positive_rate(const void *bloom_table, const uint32_t *absent_keys, uint32_t count);

#endif
