/* Multilevel hashing: a key that collides in one array moves on to the next, smaller one. A probe
 * is a level read. */
#include <stdlib.h>

#include "tables/study/scheme.h"

#define MOST_LEVELS 64

struct level {
    struct entry *slots;
    uint32_t size;
    uint64_t salt;
};

struct multilevel {
    struct level levels[MOST_LEVELS];
    unsigned level_count;
    unsigned depth; /* levels that have ever held a key */
    uint32_t size;
};

/* Each level takes a third of the slots left. With a half, the table would fill at load 0.8. */
static void *multilevel_create(const struct setup *setup, const void *parameters)
{
    (void)parameters;
    uint64_t random = setup->seed;
    struct multilevel *multilevel = allocate(1, sizeof(*multilevel));
    struct entry *slots = allocate_empty_slots(setup->slots);
    do {
        uint32_t size = (setup->slots - multilevel->size + 2) / 3;
        multilevel->levels[multilevel->level_count++] =
            (struct level){slots + multilevel->size, size, sf_random(&random)};
        multilevel->size += size;
    } while (multilevel->size < setup->slots);
    return multilevel;
}

static void multilevel_destroy(void *table)
{
    struct multilevel *multilevel = table;
    free(multilevel->levels[0].slots);
    free(multilevel);
}

static struct entry *slot_in(const struct level *level, uint32_t key)
{
    return &level->slots[mixed_index(key, level->salt, level->size)];
}

/* An empty slot does not end the search, since a removal may have left it. */
static inline struct entry *find(const struct multilevel *multilevel, uint32_t key,
                                 uint32_t *probes)
{
    for (unsigned level = 0; level < multilevel->depth; level++) {
        struct entry *slot = slot_in(&multilevel->levels[level], key);
        ++*probes;
        if (holds(*slot, key))
            return slot;
    }
    return NULL;
}

static bool multilevel_put(void *table, struct entry entry)
{
    struct multilevel *multilevel = table;
    struct entry *slot = find(multilevel, entry.key, &(uint32_t){0});
    for (unsigned level = 0; !slot && level < multilevel->level_count; level++) {
        struct entry *candidate = slot_in(&multilevel->levels[level], entry.key);
        if (is_empty(*candidate)) {
            slot = candidate;
            multilevel->depth = level < multilevel->depth ? multilevel->depth : level + 1;
        }
    }
    if (slot)
        *slot = entry;
    return slot;
}

static bool multilevel_remove(void *table, uint32_t key)
{
    return vacate(find(table, key, &(uint32_t){0}));
}

static struct answer multilevel_get(const void *table, uint32_t key)
{
    uint32_t probes = 0;
    const struct entry *slot = find(table, key, &probes);
    return (struct answer){value_in(slot), probes};
}

static size_t multilevel_bytes(const void *table)
{
    const struct multilevel *multilevel = table;
    return multilevel->size * sizeof(struct entry);
}

static const struct operations operations = {
    .create = multilevel_create,
    .destroy = multilevel_destroy,
    .put = multilevel_put,
    .remove = multilevel_remove,
    .get = multilevel_get,
    .bytes = multilevel_bytes,
};

const struct scheme multilevel_scheme = {"multilevel", &operations, NULL};
