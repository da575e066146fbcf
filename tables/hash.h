/* Keys of every width, and the hash functions that give a key its two buckets. */
#ifndef SF_HASH_H
#define SF_HASH_H

#include <string.h>

#include "tables/cuckoo.h"
#include "tables/random.h"

/* For the functions that take a width. Callers that matter pass a constant, and get a copy of the
 * code for that width alone. */
#define SF_INLINE static inline __attribute__((always_inline))

/* A third width, for the route table only: a uint64_t below 2^48, with a value below 65,535. */
#define SF_KEY_48 ((enum sf_key_width)8)

struct sf_key {
    uint64_t words[2]; /* the second is zero unless the key has 128 bits */
};

/* One member of the family. */
struct sf_hasher {
    uint64_t salts[3];
};

SF_INLINE struct sf_key sf_key_at(enum sf_key_width width, const void *keys, size_t index)
{
    const char *bytes = (const char *)keys + index * width;
    struct sf_key key = {{0, 0}};
    if (width == SF_KEY_32) {
        uint32_t word;
        memcpy(&word, bytes, sizeof(word));
        key.words[0] = word;
        return key;
    }
    memcpy(&key.words[0], bytes, sizeof(uint64_t));
    if (width == SF_KEY_128)
        memcpy(&key.words[1], bytes + sizeof(uint64_t), sizeof(uint64_t));
    return key;
}

static inline struct sf_hasher sf_hasher_draw(uint64_t seed)
{
    struct sf_hasher hasher;
    for (unsigned i = 0; i < 3; i++)
        hasher.salts[i] = sf_random(&seed);
    return hasher;
}

SF_INLINE uint64_t sf_folded_product(uint64_t a, uint64_t b)
{
    unsigned __int128 product = (unsigned __int128)a * b;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

/* Two salted rounds. One alone keeps too much of the pattern in consecutive and strided keys. */
SF_INLINE uint64_t sf_hash(const struct sf_hasher *hasher, enum sf_key_width width,
                           struct sf_key key)
{
    uint64_t factor = width == SF_KEY_128 ? key.words[1] ^ hasher->salts[1] : 0xbf58476d1ce4e5b9U;
    uint64_t mixed = sf_folded_product(key.words[0] ^ hasher->salts[0], factor);
    return sf_folded_product(mixed ^ hasher->salts[2], 0x94d049bb133111ebU);
}

/* Each half of a hash picks one of `count` buckets, which need not be a power of two. */

SF_INLINE uint32_t sf_first_index(uint64_t hash, uint32_t count)
{
    return (hash >> 32) * count >> 32;
}

SF_INLINE uint32_t sf_second_index(uint64_t hash, uint32_t count)
{
    return (hash & UINT32_MAX) * count >> 32;
}

#endif
