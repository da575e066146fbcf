/* Readers search a key's first bucket, then its second. So a key can move forward, from first to
 * second, at any time: it is copied before it is cleared, and a reader cannot pass both copies. A
 * key that moves backward could slip behind a reader, so its old copy stays for a grace period. */
#include "tables/cuckoo/array.h"

#include "tables/memory/grace.h"

/* Buckets in one search for room. With these, narrow buckets fill to 99% and wide ones to 93%. */
#define SEARCH_LIMIT 512
/* Keys whose buckets a copy fetches at once. */
#define COPY_BATCH 256
/* Buckets that can be emptied in the time of copying one. */
#define EMPTIED_FOR_A_COPY 8

/* A bucket that the search reached, by moving a key out of `slot` of the step numbered `parent`. */
struct step {
    union sf_bucket *bucket;
    int parent;
    unsigned slot;
};

struct sf_array *sf_array_take(enum sf_key_width width, size_t slots, uint64_t seed)
{
    size_t count = (slots + sf_bucket_slots(width) - 1) / sf_bucket_slots(width);
    if (count > INT32_MAX)
        return NULL;
    size_t bytes = sf_pages_round(sizeof(struct sf_array) + count * sizeof(union sf_bucket));
    struct sf_array *array = sf_pages_take(bytes);
    if (!array)
        return NULL;
    memset(array, 0, sizeof(*array));
    array->shape.count = (bytes - sizeof(*array)) / sizeof(union sf_bucket);
    array->shape.buckets = array->buckets;
    /* A walk of one table crowds its keys into one end of a smaller one with the same functions.
     * That one then draws again, and must get different ones even from the same seed. */
    uint64_t random = seed ^ sf_mix(array->shape.count);
    array->shape.hashers[0] = sf_hasher_draw(&random);
    array->shape.hashers[1] = sf_hasher_draw(&random);
    array->width = width;
    array->vector = sf_best_vector();
    return array;
}

static void empty_more(struct sf_array *array, size_t buckets)
{
    buckets = RTE_MIN(buckets, (size_t)array->shape.count - array->emptied);
    memset(&array->buckets[array->emptied], 0, buckets * sizeof(union sf_bucket));
    array->emptied += buckets;
}

struct sf_array *sf_array_create(enum sf_key_width width, size_t slots, uint64_t seed)
{
    struct sf_array *array = sf_array_take(width, slots, seed);
    if (array)
        empty_more(array, array->shape.count);
    return array;
}

void sf_array_destroy(struct sf_array *array)
{
    if (array->successor)
        sf_array_destroy(array->successor);
    sf_pages_free(array, sf_array_bytes(array));
}

static bool is_copied(const struct sf_array *array, const union sf_bucket *bucket)
{
    return bucket && bucket < array->buckets + array->copied;
}

/* Tells the successor of a key that was in one bucket and is in another. Either may be NULL. */
static void pass_on(const struct sf_array *array, struct sf_entry entry,
                    const union sf_bucket *from, const union sf_bucket *to)
{
    uint32_t narrow_key = entry.key.words[0];
    const void *key = array->width == SF_KEY_32 ? (void *)&narrow_key : entry.key.words;
    if (is_copied(array, to))
        array->successor->spoiled |=
            sf_array_put(array->successor, key, entry.value, true) == SF_NO_ROOM;
    else if (is_copied(array, from))
        sf_array_remove(array->successor, key);
}

/* A wide slot's generation must not come full circle under a reader. Twice in each circle, this
 * ends the grace period that began the last time, which is nearly always long over. */
static bool guard_generation(struct sf_array *array, const union sf_bucket *bucket, unsigned slot)
{
    unsigned once_full_and_cleared = sf_generation(SF_LOAD(&bucket->wide.state), slot) + 2;
    if (once_full_and_cleared % (SF_GENERATIONS / 2) || !array->reclaimer)
        return true;
    if (!sf_grace_await(array->reclaimer, array->generation_token))
        return false;
    array->generation_token = sf_grace_start(array->reclaimer);
    return true;
}

/* Puts the entry in an empty slot of one of its buckets. */
SF_INLINE bool fill(struct sf_array *array, enum sf_key_width width, union sf_bucket *bucket,
                    unsigned slot, struct sf_entry entry, uint32_t hash)
{
    if (width == SF_KEY_128 && !guard_generation(array, bucket, slot))
        return false;
    sf_slot_fill(bucket, width, slot, entry);
    union sf_bucket *first = sf_bucket_at(&array->shape, hash);
    if (bucket != first)
        sf_bucket_add_spill(first, width, hash);
    return true;
}

SF_INLINE void clear(const struct sf_array *array, enum sf_key_width width, union sf_bucket *bucket,
                     unsigned slot, uint32_t hash)
{
    sf_slot_clear(bucket, width, slot);
    union sf_bucket *first = sf_bucket_at(&array->shape, hash);
    if (bucket != first)
        sf_bucket_drop_spill(first, width);
}

SF_INLINE bool move(struct sf_array *array, enum sf_key_width width, union sf_bucket *from,
                    unsigned from_slot, union sf_bucket *to, unsigned to_slot)
{
    struct sf_entry entry = sf_slot_read(from, width, from_slot);
    uint32_t hash = sf_first_hash(&array->shape, width, entry.key);
    if (!fill(array, width, to, to_slot, entry, hash))
        return false;
    bool backward = to == sf_bucket_at(&array->shape, hash);
    if (backward && array->reclaimer &&
        !sf_grace_await(array->reclaimer, sf_grace_start(array->reclaimer))) {
        clear(array, width, to, to_slot, hash); /* which is the end of a forward move */
        return false;
    }
    clear(array, width, from, from_slot, hash);
    if (array->successor)
        pass_on(array, entry, from, to);
    return true;
}

/* Searches breadth first, from the two steps given, for a bucket with room. Returns its step, or
 * -1. The path is a shortest one, so it passes through no bucket twice. */
SF_INLINE int search(const struct sf_shape *shape, enum sf_key_width width, struct step *steps,
                     bool forward_only)
{
    int count = 2;
    for (int at = 0, checked = count; at < count; at++) {
        const union sf_bucket *bucket = steps[at].bucket;
        for (unsigned slot = 0; slot < sf_bucket_slots(width) && count < SEARCH_LIMIT; slot++) {
            struct sf_key key = sf_slot_read(bucket, width, slot).key;
            union sf_bucket *first = sf_bucket_at(shape, sf_first_hash(shape, width, key));
            union sf_bucket *other = bucket == first ? sf_second_bucket(shape, width, key) : first;
            __builtin_prefetch(other);
            steps[count] = (struct step){other, at, slot};
            count += other != bucket && (bucket == first || !forward_only);
        }
        for (; checked < count; checked++)
            if (sf_bucket_vacancy(steps[checked].bucket, width) >= 0)
                return checked;
    }
    return -1;
}

/* Both of the key's buckets are full. Moves keys along a path, starting at its empty end. Returns
 * the slot that this leaves empty in `*bucket`, or -1. */
SF_INLINE int displace(struct sf_array *array, enum sf_key_width width, struct sf_key key,
                       uint32_t hash, union sf_bucket **bucket)
{
    struct step steps[SEARCH_LIMIT];
    steps[0] = (struct step){sf_bucket_at(&array->shape, hash), -1, 0};
    steps[1] = (struct step){sf_second_bucket(&array->shape, width, key), -1, 0};
    int at = search(&array->shape, width, steps, true);
    if (at < 0)
        at = search(&array->shape, width, steps, false);
    if (at < 0)
        return -1;

    unsigned vacancy = sf_bucket_vacancy(steps[at].bucket, width);
    for (; steps[at].parent >= 0; at = steps[at].parent) {
        if (!move(array, width, steps[steps[at].parent].bucket, steps[at].slot, steps[at].bucket,
                  vacancy))
            return -1;
        vacancy = steps[at].slot;
    }
    *bucket = steps[at].bucket;
    return (int)vacancy;
}

SF_INLINE bool add(struct sf_array *array, enum sf_key_width width, struct sf_entry entry,
                   uint32_t hash)
{
    union sf_bucket *bucket = sf_bucket_at(&array->shape, hash);
    int slot = sf_bucket_vacancy(bucket, width);
    if (slot < 0) {
        bucket = sf_second_bucket(&array->shape, width, entry.key);
        slot = sf_bucket_vacancy(bucket, width);
    }
    if (slot < 0)
        slot = displace(array, width, entry.key, hash, &bucket);
    if (slot < 0 || !fill(array, width, bucket, slot, entry, hash))
        return false;
    if (array->successor)
        pass_on(array, entry, NULL, bucket);
    return true;
}

/* Returns the key's slot in `*bucket`, or -1. */
SF_INLINE int find(const struct sf_shape *shape, enum sf_key_width width, struct sf_key key,
                   uint32_t hash, union sf_bucket **bucket)
{
    *bucket = sf_bucket_at(shape, hash);
    union sf_bucket *second = sf_second_bucket(shape, width, key);
    __builtin_prefetch(second);
    int slot = sf_bucket_find(*bucket, width, key);
    if (slot >= 0 || !sf_may_have_spilled(*bucket, width, hash))
        return slot;
    *bucket = second;
    return sf_bucket_find(*bucket, width, key);
}

SF_INLINE enum sf_put_result put(struct sf_array *array, enum sf_key_width width, const void *key,
                                 uint32_t value, bool may_add)
{
    struct sf_entry entry = {sf_key_at(width, key, 0), value};
    uint32_t hash = sf_first_hash(&array->shape, width, entry.key);
    union sf_bucket *bucket;
    int slot = find(&array->shape, width, entry.key, hash, &bucket);
    if (slot < 0)
        return may_add && add(array, width, entry, hash) ? SF_ADDED : SF_NO_ROOM;
    sf_slot_replace(bucket, width, slot, entry);
    if (array->successor)
        pass_on(array, entry, NULL, bucket);
    return SF_REPLACED;
}

enum sf_put_result sf_array_put(struct sf_array *array, const void *key, uint32_t value,
                                bool may_add)
{
    if (array->width == SF_KEY_32)
        return put(array, SF_KEY_32, key, value, may_add);
    return put(array, SF_KEY_128, key, value, may_add);
}

bool sf_array_remove(struct sf_array *array, const void *key)
{
    struct sf_key wanted = sf_key_at(array->width, key, 0);
    uint32_t hash = sf_first_hash(&array->shape, array->width, wanted);
    union sf_bucket *bucket;
    int slot = find(&array->shape, array->width, wanted, hash, &bucket);
    if (slot < 0)
        return false;
    clear(array, array->width, bucket, slot, hash);
    if (array->successor)
        pass_on(array, (struct sf_entry){.key = wanted}, bucket, NULL);
    return true;
}

SF_INLINE bool copy(struct sf_array *to, enum sf_key_width width, const union sf_bucket *bucket,
                    const union sf_bucket *end)
{
    const struct sf_shape shape = to->shape;
    while (bucket < end) {
        struct sf_entry entries[COPY_BATCH + SF_NARROW_SLOTS];
        uint32_t hashes[COPY_BATCH + SF_NARROW_SLOTS];
        unsigned count = 0;
        for (; bucket < end && count < COPY_BATCH; bucket++) {
            unsigned full = sf_bucket_full_slots(bucket, width);
            for (unsigned slot = 0; slot < sf_bucket_slots(width); slot++) {
                entries[count] = sf_slot_read(bucket, width, slot);
                hashes[count] = sf_first_hash(&shape, width, entries[count].key);
                __builtin_prefetch(sf_bucket_at(&shape, hashes[count]));
                count += full >> slot & 1;
            }
        }
        /* Keys whose first bucket is full go last, so that their second is fetched by then. */
        unsigned left = 0;
        for (unsigned i = 0; i < count; i++) {
            union sf_bucket *first = sf_bucket_at(&shape, hashes[i]);
            int slot = sf_bucket_vacancy(first, width);
            if (slot >= 0) {
                sf_slot_fill(first, width, slot, entries[i]);
                continue;
            }
            __builtin_prefetch(sf_second_bucket(&shape, width, entries[i].key));
            entries[left] = entries[i];
            hashes[left++] = hashes[i];
        }
        for (unsigned i = 0; i < left; i++)
            if (!add(to, width, entries[i], hashes[i]))
                return false;
    }
    return true;
}

bool sf_array_build_successor(struct sf_array *array, size_t buckets)
{
    struct sf_array *to = array->successor;
    if (to->emptied < to->shape.count) {
        empty_more(to, buckets * EMPTIED_FOR_A_COPY);
        return false;
    }
    const union sf_bucket *first = &array->buckets[array->copied];
    array->copied = RTE_MIN(array->copied + buckets, (size_t)array->shape.count);
    const union sf_bucket *end = &array->buckets[array->copied];
    to->spoiled |= !(to->width == SF_KEY_32 ? copy(to, SF_KEY_32, first, end)
                                            : copy(to, SF_KEY_128, first, end));
    return to->spoiled || array->copied == array->shape.count;
}
