/* One interface over the classic hashing schemes: a map from 32-bit keys to 32-bit values that
 * counts its probes. For one thread, and for measurement only: it exits if memory runs out. */
#ifndef SF_TABLES_STUDY_SCHEME_H
#define SF_TABLES_STUDY_SCHEME_H

#include <stddef.h>
#include <stdint.h>

#include "tables/cuckoo/bucket.h"
#include "tables/study/hash.h"

/* A slot is empty when its value is SF_NO_VALUE. */
struct entry {
    uint32_t key;
    uint32_t value;
};

struct answer {
    uint32_t value; /* SF_NO_VALUE if the key is absent */
    uint32_t probes;
};

struct setup {
    uint32_t slots; /* a power of two for open addressing; load is keys over slots */
    uint32_t keys;  /* how many to expect */
    uint64_t seed;
    const struct hash_family *family; /* for chaining and cuckoo; the rest always use the mixer */
};

struct scheme {
    const char *name;
    const struct operations *operations;
    const void *parameters; /* what tells apart the schemes that share their operations */
};

struct operations {
    void *(*create)(const struct setup *setup, const void *parameters);
    void (*destroy)(void *table);
    /* False if there is no room, and then the table is as it was. */
    bool (*put)(void *table, struct entry entry);
    /* False if the key is absent. */
    bool (*remove)(void *table, uint32_t key);
    /* A static scheme has this in place of put and remove. Called once, with distinct keys. */
    void (*build)(void *table, const struct entry *entries, uint32_t count);
    struct answer (*get)(const void *table, uint32_t key);
    /* What is timed in place of `get`, if counting would slow the scheme down. */
    struct answer (*get_uncounted)(const void *table, uint32_t key);
    size_t (*bytes)(const void *table);
};

extern const struct scheme direct_scheme, chaining_scheme, two_choice_scheme, linear_scheme,
    robin_hood_scheme, lcfs_scheme, ordered_scheme, quadratic_scheme, double_scheme,
    multilevel_scheme, cuckoo_classic_scheme, cuckoo_3way_scheme, perfect_scheme, bloom_scheme,
    sunflower_scheme;

#define SCHEME_COUNT 15
extern const struct scheme *const schemes[SCHEME_COUNT];

/* The product's shape, two choices of a bucket, with any family and without a rehash. */
extern const struct scheme cuckoo_bucketed_scheme;

/* The buckets in each of its ways, for a little under `slots` slots. Several families are meant for
 * a range that is a power of two. */
#define BUCKETS_IN_A_WAY(slots) ((slots) / 16)

#define BLOOM_BITS_PER_KEY 10
#define BLOOM_HASHES 7 /* BLOOM_BITS_PER_KEY * ln 2 */
bool bloom_admits(const void *bloom_table, uint32_t key);

uint32_t longest_list(const void *chaining_table);

/* Zeroed, and on huge pages if large, as the product's tables are. Released by free(). */
void *allocate(size_t count, size_t size);
struct entry *allocate_empty_slots(size_t count);

static inline bool is_empty(struct entry entry)
{
    return entry.value == SF_NO_VALUE;
}

static inline bool holds(struct entry entry, uint32_t key)
{
    return entry.key == key && !is_empty(entry);
}

static inline void swap_entries(struct entry *a, struct entry *b)
{
    struct entry held = *a;
    *a = *b;
    *b = held;
}

static inline uint32_t value_in(const struct entry *slot)
{
    return slot ? slot->value : SF_NO_VALUE;
}

/* Empties `slot`, if there is one. */
static inline bool vacate(struct entry *slot)
{
    if (slot)
        slot->value = SF_NO_VALUE;
    return slot;
}

#endif
