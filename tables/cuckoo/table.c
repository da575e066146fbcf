/* The writer's side of a cuckoo table: when to replace its array, and how. */
#include "tables/cuckoo.h"

#include <errno.h>
#include <sys/random.h>

#include "tables/cuckoo/table.h"
#include "tables/memory/grace.h"

/* Above these loads, puts slow down sharply and more of them have to wait for readers. */
#define NARROW_LOAD_PERCENT 85
#define WIDE_LOAD_PERCENT 70

#define FIRST_SLOTS 12
#define CACHEABLE_KEYS 2000000
/* An array this small is not worth shrinking. */
#define SMALL_BYTES 8192

/* Each is microseconds of work. The puts that carry a rebuild through add about 1% to the load. */
#define BUCKETS_IN_A_STEP 64
#define BUCKETS_AT_ONCE 256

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

static void drop_successor(struct sf_array *array)
{
    if (array->successor)
        sf_array_destroy(array->successor);
    array->successor = NULL;
}

int sf_cuckoo_start_rebuild(struct sf_cuckoo *table, size_t slots, bool rehash)
{
    struct sf_array *array = SF_LOAD(&table->array);
    drop_successor(array);
    if (!sf_grace_admits(table->reclaimer, sf_array_bytes(array)))
        return -EBUSY;
    array->successor = sf_array_take(array->width, slots, sf_random(&table->random));
    if (!array->successor)
        return -ENOMEM;
    array->copied = 0;
    /* Under the same functions most keys keep their order, so the copy runs through memory. */
    if (!rehash)
        memcpy(array->successor->shape.hashers, array->shape.hashers, sizeof(array->shape.hashers));
    return 0;
}

/* Takes one step of a rebuild. Returns 0, or an error that has ended it. */
static int continue_rebuild(struct sf_cuckoo *table, size_t buckets)
{
    struct sf_array *old = SF_LOAD(&table->array), *array = old->successor;
    if (!sf_array_build_successor(old, buckets))
        return 0;
    if (array->spoiled)
        return sf_cuckoo_start_rebuild(table, sf_array_slots(array) * 9 / 8 + 1, true);
    old->successor = NULL;
    publish(table, array);
    table->rehashes++;
    sf_reclaimer_retire(table->reclaimer, &old->retired, sf_array_bytes(old), release);
    sf_reclaimer_poll(table->reclaimer);
    return 0;
}

static bool is_rebuilding(const struct sf_cuckoo *table)
{
    return SF_LOAD(&table->array)->successor;
}

int sf_cuckoo_rebuild(struct sf_cuckoo *table, size_t slots, bool rehash)
{
    int error = sf_cuckoo_start_rebuild(table, slots, rehash);
    while (is_rebuilding(table))
        error = continue_rebuild(table, UINT32_MAX);
    return error;
}

/* A large table only starts on it, and each change from then on takes a step. */
static int resize(struct sf_cuckoo *table)
{
    const struct sf_array *array = SF_LOAD(&table->array);
    size_t slots = slots_for(array->width, table->keys);
    return array->shape.count <= BUCKETS_AT_ONCE ? sf_cuckoo_rebuild(table, slots, false)
                                                 : sf_cuckoo_start_rebuild(table, slots, false);
}

struct sf_cuckoo *sf_cuckoo_create(enum sf_key_width width, struct sf_reclaimer *reclaimer,
                                   uint64_t seed)
{
    if (!reclaimer || (width != SF_KEY_32 && width != SF_KEY_128)) {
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

int sf_cuckoo_put(struct sf_cuckoo *table, const void *key, uint32_t value)
{
    if (value == SF_NO_VALUE)
        return -EINVAL;
    if (is_rebuilding(table))
        continue_rebuild(table, BUCKETS_IN_A_STEP);
    for (;;) {
        struct sf_array *array = SF_LOAD(&table->array);
        bool should_fit = table->keys < table->grow_at || array->successor;
        enum sf_put_result result = sf_array_put(array, key, value, should_fit);
        if (result != SF_NO_ROOM) {
            table->keys += result == SF_ADDED;
            return 0;
        }
        int error = should_fit
                        ? sf_cuckoo_rebuild(table, slots_for(array->width, table->keys), true)
                        : resize(table);
        if (error)
            return error;
    }
}

int sf_cuckoo_remove(struct sf_cuckoo *table, const void *key)
{
    if (!sf_array_remove(SF_LOAD(&table->array), key))
        return -ENOENT;
    table->keys--;
    /* A table that cannot shrink is still right. It tries again at half the keys. */
    if (is_rebuilding(table))
        continue_rebuild(table, BUCKETS_IN_A_STEP);
    else if (table->keys < table->shrink_below && resize(table))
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
