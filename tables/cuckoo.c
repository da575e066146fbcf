#include "tables/cuckoo.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

#include "tables/random.h"

#define SLOTS 4

/* A slot takes one key in its life, so a reader that sees a value may read the key beside it. */
struct slot {
    uint64_t key[2];
    _Atomic uint32_t value;
    bool used;
};

struct array {
    struct sf_retired retired;
    uint64_t salt;
    size_t buckets;
    struct slot slots[];
};

struct sf_cuckoo {
    _Atomic(struct array *) array;
    struct sf_reclaimer *reclaimer;
    enum sf_key_width width;
    uint64_t random;
    uint64_t rehashes;
    size_t keys;
};

static struct array *array_create(struct sf_cuckoo *table, size_t buckets)
{
    struct array *array = calloc(1, sizeof(*array) + buckets * SLOTS * sizeof(struct slot));
    if (!array)
        return NULL;
    array->salt = sf_random(&table->random);
    array->buckets = buckets;
    for (size_t i = 0; i < buckets * SLOTS; i++)
        atomic_init(&array->slots[i].value, SF_NO_VALUE);
    return array;
}

static void array_release(struct sf_retired *retired)
{
    free(retired);
}

/* The slot that holds `key`, or with `vacant` an unused one that could. */
static struct slot *find(struct array *array, const uint64_t key[2], bool vacant)
{
    uint64_t hash = sf_mix(sf_mix(key[0] ^ array->salt) ^ key[1]);
    struct slot *first = &array->slots[((hash >> 32) * array->buckets >> 32) * SLOTS];
    struct slot *second = &array->slots[((hash & UINT32_MAX) * array->buckets >> 32) * SLOTS];
    for (unsigned i = 0; i < 2 * SLOTS; i++) {
        struct slot *slot = (i % 2 ? second : first) + i / 2;
        if (vacant ? !slot->used
                   : slot->value != SF_NO_VALUE && slot->key[0] == key[0] && slot->key[1] == key[1])
            return slot;
    }
    return NULL;
}

static bool place(struct array *array, const uint64_t key[2], uint32_t value)
{
    struct slot *slot = find(array, key, true);
    if (slot) {
        memcpy(slot->key, key, sizeof(slot->key));
        slot->used = true;
        slot->value = value;
    }
    return slot;
}

static int rebuild(struct sf_cuckoo *table)
{
    struct array *old = table->array;
    sf_reclaimer_poll(table->reclaimer);
    for (size_t buckets = table->keys * 3 / 4 + 1;; buckets += buckets / 4 + 1) {
        struct array *array = array_create(table, buckets);
        if (!array)
            return -ENOMEM;
        bool fits = true;
        for (size_t i = 0; fits && i < old->buckets * SLOTS; i++)
            if (old->slots[i].value != SF_NO_VALUE)
                fits = place(array, old->slots[i].key, old->slots[i].value);
        if (fits) {
            table->array = array;
            table->rehashes++;
            sf_reclaimer_retire(table->reclaimer, &old->retired,
                                old->buckets * SLOTS * sizeof(struct slot), array_release);
            return 0;
        }
        free(array);
    }
}

struct sf_cuckoo *sf_cuckoo_create(enum sf_key_width width, struct sf_reclaimer *reclaimer,
                                   uint64_t seed)
{
    if (!seed && getrandom(&seed, sizeof(seed), 0) != sizeof(seed))
        return NULL;
    struct sf_cuckoo *table = malloc(sizeof(*table));
    if (!table)
        return NULL;
    *table = (struct sf_cuckoo){.reclaimer = reclaimer, .width = width, .random = seed};
    table->array = array_create(table, 1);
    if (table->array)
        return table;
    free(table);
    return NULL;
}

void sf_cuckoo_destroy(struct sf_cuckoo *table)
{
    if (table)
        free(table->array);
    free(table);
}

int sf_cuckoo_put(struct sf_cuckoo *table, const void *key, uint32_t value)
{
    if (value == SF_NO_VALUE)
        return -EINVAL;
    uint64_t words[2] = {0};
    memcpy(words, key, table->width);
    struct slot *slot = find(table->array, words, false);
    if (slot) {
        slot->value = value;
        return 0;
    }
    while (!place(table->array, words, value))
        if (rebuild(table))
            return -ENOMEM;
    table->keys++;
    return 0;
}

int sf_cuckoo_remove(struct sf_cuckoo *table, const void *key)
{
    uint64_t words[2] = {0};
    memcpy(words, key, table->width);
    struct slot *slot = find(table->array, words, false);
    if (!slot)
        return -ENOENT;
    slot->value = SF_NO_VALUE;
    table->keys--;
    return 0;
}

uint32_t sf_cuckoo_get(const struct sf_cuckoo *table, const void *key)
{
    uint64_t words[2] = {0};
    memcpy(words, key, table->width);
    struct slot *slot = find(table->array, words, false);
    return slot ? slot->value : SF_NO_VALUE;
}

void sf_cuckoo_get_batch(const struct sf_cuckoo *table, const void *keys, uint32_t *values,
                         unsigned count)
{
    for (size_t i = 0; i < count; i++)
        values[i] = sf_cuckoo_get(table, (const char *)keys + i * table->width);
}

int sf_cuckoo_walk(const struct sf_cuckoo *table,
                   int (*visit)(void *context, const void *key, uint32_t value), void *context)
{
    struct array *array = table->array;
    int result = 0;
    for (size_t i = 0; !result && i < array->buckets * SLOTS; i++)
        if (array->slots[i].value != SF_NO_VALUE)
            result = visit(context, array->slots[i].key, array->slots[i].value);
    return result;
}

struct sf_cuckoo_stats sf_cuckoo_stats(const struct sf_cuckoo *table)
{
    size_t slots = table->array->buckets * SLOTS;
    return (struct sf_cuckoo_stats){table->keys, slots, slots * sizeof(struct slot),
                                    table->rehashes};
}
