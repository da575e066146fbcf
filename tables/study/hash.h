/* The hash families under comparison. Each maps a 32-bit key to an index below `range`. */
#ifndef SF_TABLES_STUDY_HASH_H
#define SF_TABLES_STUDY_HASH_H

#include <stddef.h>
#include <stdint.h>

#include "tables/cuckoo/hash.h"

struct hash;

struct hash_family {
    const char *name;
    uint32_t (*index)(const struct hash *hash, uint32_t key);
    bool fixed;        /* the same keys collide in every draw */
    size_t table_size; /* random words that a draw needs */
};

/* One function, drawn from a family. */
struct hash {
    const struct hash_family *family;
    uint32_t range;
    uint32_t prime; /* the largest that does not exceed `range` */
    uint64_t coefficients[5];
    struct sf_hasher hasher;
    uint32_t *table;
};

enum {
    FAMILY_DIVISION,
    FAMILY_BYTE_SUM,
    FAMILY_BYTE_XOR,
    FAMILY_HORNER,
    FAMILY_CRC32,
    FAMILY_CARTER_WEGMAN,
    FAMILY_POLYNOMIAL,
    FAMILY_MULTIPLY_SHIFT,
    FAMILY_BIT_MATRIX,
    FAMILY_TABULATION,
    FAMILY_THORUP_ZHANG,
    FAMILY_MIXER,
    FAMILY_SUNFLOWER,
    FAMILY_COUNT,
};

extern const struct hash_family hash_families[FAMILY_COUNT];

struct hash hash_draw(const struct hash_family *family, uint32_t range, uint64_t *random);
void hash_free(struct hash *hash);

/* A key's place in choice number `way`, given a draw for each choice. Drawing again gains nothing
 * in a fixed family, so there the second choice reads the key's bytes backwards. */
static inline uint32_t hash_index(const struct hash *draws, unsigned way, uint32_t key)
{
    const struct hash_family *family = draws->family;
    return family->index(&draws[way], way == 1 && family->fixed ? __builtin_bswap32(key) : key);
}

static inline uint32_t scale_to(uint32_t word, uint32_t range)
{
    return (uint32_t)((uint64_t)word * range >> 32);
}

/* The mixer family, with which the schemes are compared. Each salt gives another function. */
static inline uint32_t mixed_index(uint32_t key, uint64_t salt, uint32_t range)
{
    return scale_to((uint32_t)sf_mix(key ^ salt), range);
}

#endif
