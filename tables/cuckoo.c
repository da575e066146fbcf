/* The writer's side of a cuckoo table: when to replace its array, and how. */
#include "tables/cuckoo.h"

#include <errno.h>
#include <sys/random.h>

#include "tables/grace.h"
#include "tables/table.h"

/* Above these loads, puts slow down sharply and more of them have to wait for readers. */
#define NARROW_LOAD_PERCENT 85
#define WIDE_LOAD_PERCENT 70

#define FIRST_SLOTS 12
#define CACHEABLE_KEYS 2000000
/* An array this small is not worth shrinking. */
#define SMALL_BYTES 8192

static size_t load_percent(enum sf_key_width width)
{
    return width == SF_KEY_128 ? WIDE_LOAD_PERCENT : NARROW_LOAD_PERCENT;
}

/* Small steps keep a table in cache for longer. Past any cache, large ones save copying. */
static size_t slots_for(enum sf_key_width width, size_t keys)
{
    size_t growth_percent = keys < CACHEABLE_KEYS ? 150 : 180;
    return FIRST_SLOTS + keys * growth_percent / load_percent(width);
}

static void publish(struct sf_cuckoo *table, struct sf_array *array)
{
    table->grow_at = sf_array_slots(array) * load_percent(array->width) / 100;
    table->shrink_below = sf_array_bytes(array) > SMALL_BYTES ? table->grow_at / 4 : 0;
    array->reclaimer = table->reclaimer;
    /* Pairs with the load that starts each get: the array is complete. */
    SF_STORE(&table->array, array);
}

static void release(struct sf_retired *retired)
{
    sf_array_destroy((struct sf_array *)retired);
}

int sf_cuckoo_rebuild(struct sf_cuckoo *table, size_t slots, bool rehash)
{
    struct sf_array *old = SF_LOAD(&table->array), *array;
    if (!sf_grace_admits(table->reclaimer, sf_array_bytes(old)))
        return -EBUSY;
    for (;; slots += slots / 8 + 1, rehash = true) {
        array = sf_array_create(old->width, slots, sf_random(&table->random));
        if (!array)
            return -ENOMEM;
        /* Under the same functions most keys keep their order, so the copy runs through memory. */
        if (!rehash)
            memcpy(array->shape.hashers, old->shape.hashers, sizeof(old->shape.hashers));
        if (sf_array_copy(array, old))
            break;
        sf_array_destroy(array);
    }
    publish(table, array);
    table->rehashes++;
    sf_reclaimer_retire(table->reclaimer, &old->retired, sf_array_bytes(old), release);
    sf_reclaimer_poll(table->reclaimer);
    return 0;
}

struct sf_cuckoo *sf_cuckoo_create(enum sf_key_width width, struct sf_reclaimer *reclaimer,
                                   uint64_t seed)
{
    if (!reclaimer || (width != SF_KEY_32 && width != SF_KEY_49 && width != SF_KEY_128)) {
        errno = EINVAL;
        return NULL;
    }
    if (!seed && getrandom(&seed, sizeof(seed), 0) != sizeof(seed))
        return NULL;
    struct sf_cuckoo *table = sf_pages_allocate(sizeof(*table));
    struct sf_array *array = table ? sf_array_create(width, FIRST_SLOTS, sf_random(&seed)) : NULL;
    if (!array) {
        sf_pages_free(table, sizeof(*table));
        return NULL;
    }
    table->random = seed;
    table->reclaimer = reclaimer;
    publish(table, array);
    return table;
}

void sf_cuckoo_destroy(struct sf_cuckoo *table)
{
    if (table)
        sf_array_destroy(SF_LOAD(&table->array));
    sf_pages_free(table, sizeof(*table));
}

void sf_cuckoo_prefetch(const struct sf_cuckoo *table, const void *keys, unsigned count)
{
    const struct sf_array *array = SF_LOAD(&table->array);
    for (unsigned i = 0; i < count; i++) {
        struct sf_key key = sf_key_at(array->width, keys, i);
        __builtin_prefetch(
            sf_bucket_at(&array->shape, sf_first_hash(&array->shape, array->width, key)));
        __builtin_prefetch(sf_second_bucket(&array->shape, array->width, key));
    }
}

int sf_cuckoo_put(struct sf_cuckoo *table, const void *key, uint32_t value)
{
    if (value == SF_NO_VALUE)
        return -EINVAL;
    for (;;) {
        struct sf_array *array = SF_LOAD(&table->array);
        bool should_fit = table->keys < table->grow_at;
        enum sf_put_result result = sf_array_put(array, key, value, should_fit);
        if (result != SF_NO_ROOM) {
            table->keys += result == SF_ADDED;
            return 0;
        }
        int error = sf_cuckoo_rebuild(table, slots_for(array->width, table->keys), should_fit);
        if (error)
            return error;
    }
}

int sf_cuckoo_remove(struct sf_cuckoo *table, const void *key)
{
    struct sf_array *array = SF_LOAD(&table->array);
    if (!sf_array_remove(array, key))
        return -ENOENT;
    /* A table that cannot shrink is still right. It tries again at half the keys. */
    if (--table->keys < table->shrink_below &&
        sf_cuckoo_rebuild(table, slots_for(array->width, table->keys), false))
        table->shrink_below = table->keys / 2 + 1;
    return 0;
}

int sf_cuckoo_walk(const struct sf_cuckoo *table,
                   int (*visit)(void *context, const void *key, uint32_t value), void *context)
{
    const struct sf_array *array = SF_LOAD(&table->array);
    for (size_t i = 0; i < array->shape.count; i++) {
        const union sf_bucket *bucket = &array->buckets[i];
        for (unsigned full = sf_bucket_full_slots(bucket, array->width); full; full &= full - 1) {
            struct sf_entry entry = sf_slot_read(bucket, array->width, __builtin_ctz(full));
            uint32_t short_key = entry.key.words[0];
            const void *key = array->width == SF_KEY_32 ? (void *)&short_key : entry.key.words;
            int result = visit(context, key, entry.value);
            if (result)
                return result;
        }
    }
    return 0;
}

struct sf_cuckoo_stats sf_cuckoo_stats(const struct sf_cuckoo *table)
{
    const struct sf_array *array = SF_LOAD(&table->array);
    return (struct sf_cuckoo_stats){table->keys, sf_array_slots(array),
                                    sizeof(*table) + sf_array_bytes(array), table->rehashes};
}
