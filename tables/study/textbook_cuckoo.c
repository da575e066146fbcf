/* Cuckoo hashing as the textbooks have it: an array for each choice, and a newcomer that evicts a
 * resident, which evicts another. A probe is a bucket read. */
#include <stdlib.h>

#include "tables/study/scheme.h"

#define MOST_WAYS 3
#define MOST_EVICTIONS 2000 /* a longer walk is taken for a cycle */

struct shape {
    unsigned ways;
    unsigned bucket_slots;
    unsigned rehashes; /* that one put may try */
};

struct cuckoo {
    struct shape shape;
    struct hash hashes[MOST_WAYS];
    struct entry *slots;
    uint32_t buckets; /* in each way */
    uint64_t random;
};

static size_t slot_count(const struct cuckoo *cuckoo)
{
    return (size_t)cuckoo->shape.ways * cuckoo->buckets * cuckoo->shape.bucket_slots;
}

static void start(struct cuckoo *cuckoo, const struct hash_family *family)
{
    for (unsigned way = 0; way < cuckoo->shape.ways; way++)
        cuckoo->hashes[way] = hash_draw(family, cuckoo->buckets, &cuckoo->random);
    cuckoo->slots = allocate_empty_slots(slot_count(cuckoo));
}

static void release(struct cuckoo *cuckoo)
{
    for (unsigned way = 0; way < cuckoo->shape.ways; way++)
        hash_free(&cuckoo->hashes[way]);
    free(cuckoo->slots);
}

static void *cuckoo_create(const struct setup *setup, const void *shape)
{
    struct cuckoo *cuckoo = allocate(1, sizeof(*cuckoo));
    cuckoo->shape = *(const struct shape *)shape;
    cuckoo->buckets = setup->slots / cuckoo->shape.ways / cuckoo->shape.bucket_slots;
    cuckoo->random = setup->seed;
    start(cuckoo, setup->family);
    return cuckoo;
}

static void cuckoo_destroy(void *table)
{
    release(table);
    free(table);
}

static struct entry *bucket_of(const struct cuckoo *cuckoo, unsigned way, uint32_t key)
{
    size_t bucket = way * cuckoo->buckets + hash_index(cuckoo->hashes, way, key);
    return &cuckoo->slots[bucket * cuckoo->shape.bucket_slots];
}

static inline struct entry *find(const struct cuckoo *cuckoo, uint32_t key, uint32_t *probes)
{
    for (unsigned way = 0; way < cuckoo->shape.ways; way++) {
        struct entry *bucket = bucket_of(cuckoo, way, key);
        ++*probes;
        for (unsigned i = 0; i < cuckoo->shape.bucket_slots; i++)
            if (holds(bucket[i], key))
                return &bucket[i];
    }
    return NULL;
}

static struct entry *vacancy_for(const struct cuckoo *cuckoo, uint32_t key)
{
    for (unsigned way = 0; way < cuckoo->shape.ways; way++) {
        struct entry *bucket = bucket_of(cuckoo, way, key);
        for (unsigned i = 0; i < cuckoo->shape.bucket_slots; i++)
            if (is_empty(bucket[i]))
                return &bucket[i];
    }
    return NULL;
}

/* A random walk that never steps straight back. It is undone if it finds no vacancy. */
static bool place(struct cuckoo *cuckoo, struct entry entry)
{
    struct entry *path[MOST_EVICTIONS];
    unsigned length = 0, way = 0;
    for (; length < MOST_EVICTIONS; length++) {
        struct entry *vacancy = vacancy_for(cuckoo, entry.key);
        if (vacancy) {
            *vacancy = entry;
            return true;
        }
        way += 1 + sf_random_below(&cuckoo->random, cuckoo->shape.ways - 1);
        way -= way < cuckoo->shape.ways ? 0 : cuckoo->shape.ways;
        path[length] = bucket_of(cuckoo, way, entry.key) +
                       sf_random_below(&cuckoo->random, cuckoo->shape.bucket_slots);
        swap_entries(&entry, path[length]);
    }
    while (length > 0)
        swap_entries(&entry, path[--length]);
    return false;
}

/* Moves every key, and `entry`, under new functions, or else changes nothing. */
static bool rehash(struct cuckoo *cuckoo, struct entry entry)
{
    struct cuckoo other = *cuckoo;
    start(&other, cuckoo->hashes[0].family);
    bool fits = place(&other, entry);
    for (size_t i = 0; fits && i < slot_count(cuckoo); i++)
        fits = is_empty(cuckoo->slots[i]) || place(&other, cuckoo->slots[i]);

    cuckoo->random = other.random;
    release(fits ? cuckoo : &other);
    if (fits)
        *cuckoo = other;
    return fits;
}

static bool cuckoo_put(void *table, struct entry entry)
{
    struct cuckoo *cuckoo = table;
    struct entry *slot = find(cuckoo, entry.key, &(uint32_t){0});
    if (slot)
        *slot = entry;
    bool done = slot || place(cuckoo, entry);
    for (unsigned tries = 0; !done && tries < cuckoo->shape.rehashes; tries++)
        done = rehash(cuckoo, entry);
    return done;
}

static bool cuckoo_remove(void *table, uint32_t key)
{
    return vacate(find(table, key, &(uint32_t){0}));
}

static struct answer cuckoo_get(const void *table, uint32_t key)
{
    uint32_t probes = 0;
    const struct entry *slot = find(table, key, &probes);
    return (struct answer){value_in(slot), probes};
}

static size_t cuckoo_bytes(const void *table)
{
    return slot_count(table) * sizeof(struct entry);
}

static const struct operations operations = {
    .create = cuckoo_create,
    .destroy = cuckoo_destroy,
    .put = cuckoo_put,
    .remove = cuckoo_remove,
    .get = cuckoo_get,
    .bytes = cuckoo_bytes,
};

static const struct shape classic = {.ways = 2, .bucket_slots = 1, .rehashes = 8};
static const struct shape three_way = {.ways = 3, .bucket_slots = 1, .rehashes = 8};
static const struct shape bucketed = {.ways = 2, .bucket_slots = SF_NARROW_SLOTS};

const struct scheme cuckoo_classic_scheme = {"cuckoo_classic", &operations, &classic};
const struct scheme cuckoo_3way_scheme = {"cuckoo_3way", &operations, &three_way};
const struct scheme cuckoo_bucketed_scheme = {"cuckoo_bucketed", &operations, &bucketed};
