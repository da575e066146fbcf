/* Keys of every width, and the family of hash functions from which a table draws two. */
#ifndef SF_TABLES_CUCKOO_HASH_H
#define SF_TABLES_CUCKOO_HASH_H

#include <string.h>

#include "tables/cuckoo.h"
#include "tables/random.h"
#include "tables/shared.h"

struct sf_key {
    uint64_t words[2]; /* the second is zero unless the key has 128 bits */
};

/* One member of the family. */
struct sf_hasher {
    uint64_t wide_salts[2];
    uint32_t salts[2];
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
    memcpy(&key.words[1], bytes + sizeof(uint64_t), sizeof(uint64_t));
    return key;
}

static inline struct sf_hasher sf_hasher_draw(uint64_t *random)
{
    struct sf_hasher hasher;
    for (unsigned i = 0; i < 2; i++)
        hasher.wide_salts[i] = sf_random(random);
    for (unsigned i = 0; i < 2; i++)
        hasher.salts[i] = sf_random(random);
    return hasher;
}

/* Brings a key down to 32 bits. Which keys then meet depends on the salts. */
SF_INLINE uint32_t sf_condense(const struct sf_hasher *hasher, enum sf_key_width width,
                               struct sf_key key)
{
    if (width == SF_KEY_32)
        return key.words[0];
    unsigned __int128 product = (unsigned __int128)(key.words[0] ^ hasher->wide_salts[0]) *
                                (key.words[1] ^ hasher->wide_salts[1]);
    uint64_t folded = (uint64_t)product ^ (uint64_t)(product >> 64);
    return folded ^ folded >> 32;
}

/* Two salted rounds: one alone keeps too much of the pattern in consecutive and strided keys. All
 * in 32 bits, so that a vector register hashes eight keys at once, which tabulation cannot. */
SF_INLINE uint32_t sf_scramble(const struct sf_hasher *hasher, uint32_t x)
{
    x ^= hasher->salts[0];
    x = (x ^ x >> 16) * 0x85ebca6bU + hasher->salts[1];
    x = (x ^ x >> 13) * 0xc2b2ae35U;
    return x ^ x >> 16;
}

SF_INLINE uint32_t sf_hash(const struct sf_hasher *hasher, enum sf_key_width width,
                           struct sf_key key)
{
    return sf_scramble(hasher, sf_condense(hasher, width, key));
}

/* The top of a hash picks one of `count` buckets, which need not be a power of two. */
SF_INLINE uint32_t sf_hash_index(uint32_t hash, uint32_t count)
{
    return (uint64_t)hash * count >> 32;
}

#endif
