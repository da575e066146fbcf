/* The buckets of a cuckoo table at one size and with one hash function, and where keys go in them.
 * A table replaces its array to grow, shrink or rehash. */
#ifndef SF_TABLES_CUCKOO_ARRAY_H
#define SF_TABLES_CUCKOO_ARRAY_H

#include <rte_common.h>

#include "tables/cpu.h"
#include "tables/cuckoo/bucket.h"

/* All that a get needs to find a key's buckets. It never changes. */
struct sf_shape {
    struct sf_hasher hashers[2];
    union sf_bucket *buckets;
    uint32_t count;
};

struct sf_array {
    struct sf_retired retired; /* first, so that it converts to the array */
    /* Whom to wait for. NULL until readers can see the array. */
    struct sf_reclaimer *reclaimer;
    uint64_t generation_token;
    uint32_t emptied; /* buckets so far; all of them, before any key is put */

    /* The array that is being built to replace this one, or NULL. Unless it is spoiled, it holds
     * exactly the keys of this one's first `copied` buckets, whatever changes meanwhile. */
    struct sf_array *successor;
    uint32_t copied;
    bool spoiled; /* as a successor: some key found no room */

    alignas(SF_CACHE_LINE) struct sf_shape shape;
    enum sf_key_width width;
    enum sf_vector vector;

    union sf_bucket buckets[];
};

/* It chooses both the key's first bucket and the key's bit in that bucket's filter. */
SF_INLINE uint32_t sf_first_hash(const struct sf_shape *shape, enum sf_key_width width,
                                 struct sf_key key)
{
    return sf_hash(&shape->hashers[0], width, key);
}

SF_INLINE union sf_bucket *sf_bucket_at(const struct sf_shape *shape, uint32_t hash)
{
    return &shape->buckets[sf_hash_index(hash, shape->count)];
}

SF_INLINE union sf_bucket *sf_second_bucket(const struct sf_shape *shape, enum sf_key_width width,
                                            struct sf_key key)
{
    return sf_bucket_at(shape, sf_hash(&shape->hashers[1], width, key));
}

static inline size_t sf_array_slots(const struct sf_array *array)
{
    return (size_t)array->shape.count * sf_bucket_slots(array->width);
}

static inline size_t sf_array_bytes(const struct sf_array *array)
{
    return sizeof(*array) + array->shape.count * sizeof(union sf_bucket);
}

/* Threads, for all below: the writer. */

/* Has at least `slots` slots: more, if that fills its last page. NULL without memory. */
struct sf_array *sf_array_create(enum sf_key_width width, size_t slots, uint64_t seed);
/* Likewise, but none of its buckets has been emptied yet. */
struct sf_array *sf_array_take(enum sf_key_width width, size_t slots, uint64_t seed);
/* Also destroys its successor. */
void sf_array_destroy(struct sf_array *array);

enum sf_put_result {
    SF_ADDED,
    SF_REPLACED,
    SF_NO_ROOM, /* or none without a reader that has stalled; no key has changed */
};

enum sf_put_result sf_array_put(struct sf_array *array, const void *key, uint32_t value,
                                bool may_add);

/* False if the key is absent. */
bool sf_array_remove(struct sf_array *array, const void *key);

/* Does a share of the work on the successor: that of copying so many buckets. Returns whether it is
 * then complete or spoiled. */
bool sf_array_build_successor(struct sf_array *array, size_t buckets);

#endif
