#include "tables/study/hash.h"

#include <rte_hash_crc.h>
#include <stdlib.h>

#include "tables/study/scheme.h"

#define MERSENNE_61 ((UINT64_C(1) << 61) - 1)

static uint32_t byte_of(uint32_t key, unsigned place)
{
    return key >> (8 * place) & 0xff;
}

static uint32_t division(const struct hash *hash, uint32_t key)
{
    return key % hash->prime;
}

static uint32_t byte_sum(const struct hash *hash, uint32_t key)
{
    return (byte_of(key, 0) + byte_of(key, 1) + byte_of(key, 2) + byte_of(key, 3)) % hash->range;
}

static uint32_t byte_xor(const struct hash *hash, uint32_t key)
{
    return (byte_of(key, 0) ^ byte_of(key, 1) ^ byte_of(key, 2) ^ byte_of(key, 3)) % hash->range;
}

static uint32_t horner(const struct hash *hash, uint32_t key)
{
    uint32_t sum = 0;
    for (unsigned place = 4; place-- > 0;)
        sum = sum * 31 + byte_of(key, place);
    return sum % hash->prime;
}

/* Seeded, yet fixed: the seed only adds a constant to every result. */
static uint32_t crc32c(const struct hash *hash, uint32_t key)
{
    return scale_to(rte_hash_crc_4byte(key, (uint32_t)hash->coefficients[0]), hash->range);
}

static uint32_t evaluate(const struct hash *hash, uint32_t key, unsigned degree)
{
    uint64_t sum = hash->coefficients[0];
    for (unsigned i = 1; i <= degree; i++) {
        __uint128_t wide = (__uint128_t)sum * key + hash->coefficients[i];
        sum = (uint64_t)(wide & MERSENNE_61) + (uint64_t)(wide >> 61);
    }
    return (uint32_t)((sum < MERSENNE_61 ? sum : sum - MERSENNE_61) % hash->range);
}

static uint32_t carter_wegman(const struct hash *hash, uint32_t key)
{
    return evaluate(hash, key, 1);
}

static uint32_t polynomial(const struct hash *hash, uint32_t key)
{
    return evaluate(hash, key, 4);
}

static uint32_t multiply_shift(const struct hash *hash, uint32_t key)
{
    return scale_to((hash->table[0] | 1) * key, hash->range);
}

static uint32_t bit_matrix(const struct hash *hash, uint32_t key)
{
    uint32_t sum = 0;
    for (unsigned bit = 0; bit < 32; bit++)
        sum ^= hash->table[bit] & -(key >> bit & 1);
    return scale_to(sum, hash->range);
}

static uint32_t tabulation(const struct hash *hash, uint32_t key)
{
    uint32_t sum = 0;
    for (unsigned place = 0; place < 4; place++)
        sum ^= hash->table[place * 256 + byte_of(key, place)];
    return scale_to(sum, hash->range);
}

/* Tabulation on the key's two halves and on their sum, which makes it 5-independent. */
static uint32_t thorup_zhang(const struct hash *hash, uint32_t key)
{
    const uint32_t *lows = hash->table, *highs = lows + 0x10000, *sums = highs + 0x10000;
    uint32_t low = key & 0xffff, high = key >> 16;
    return scale_to(lows[low] ^ highs[high] ^ sums[low + high], hash->range);
}

static uint32_t mixer(const struct hash *hash, uint32_t key)
{
    return mixed_index(key, hash->coefficients[0], hash->range);
}

static uint32_t product(const struct hash *hash, uint32_t key)
{
    return sf_hash_index(sf_hash(&hash->hasher, SF_KEY_32, (struct sf_key){{key}}), hash->range);
}

const struct hash_family hash_families[FAMILY_COUNT] = {
    [FAMILY_DIVISION] = {"division", division, .fixed = true},
    [FAMILY_BYTE_SUM] = {"byte_sum", byte_sum, .fixed = true},
    [FAMILY_BYTE_XOR] = {"byte_xor", byte_xor, .fixed = true},
    [FAMILY_HORNER] = {"horner", horner, .fixed = true},
    [FAMILY_CRC32] = {"crc32", crc32c, .fixed = true},
    [FAMILY_CARTER_WEGMAN] = {"carter_wegman", carter_wegman, .table_size = 0},
    [FAMILY_POLYNOMIAL] = {"polynomial", polynomial, .table_size = 0},
    [FAMILY_MULTIPLY_SHIFT] = {"multiply_shift", multiply_shift, .table_size = 1},
    [FAMILY_BIT_MATRIX] = {"bit_matrix", bit_matrix, .table_size = 32},
    [FAMILY_TABULATION] = {"tabulation", tabulation, .table_size = 4 * 256},
    [FAMILY_THORUP_ZHANG] = {"thorup_zhang", thorup_zhang, .table_size = 4 * 0x10000},
    [FAMILY_MIXER] = {"mixer", mixer, .table_size = 0},
    [FAMILY_SUNFLOWER] = {"sunflower", product, .table_size = 0},
};

static bool is_prime(uint32_t number)
{
    for (uint32_t divisor = 2; divisor <= number / divisor; divisor++)
        if (number % divisor == 0)
            return false;
    return true;
}

struct hash hash_draw(const struct hash_family *family, uint32_t range, uint64_t *random)
{
    struct hash hash = {.family = family, .range = range, .prime = range};
    while (!is_prime(hash.prime))
        hash.prime--;
    for (size_t i = 0; i < RTE_DIM(hash.coefficients); i++)
        hash.coefficients[i] = sf_random(random) % MERSENNE_61;
    hash.hasher = sf_hasher_draw(random);
    hash.table = allocate(family->table_size, sizeof(*hash.table));
    for (size_t i = 0; i < family->table_size; i++)
        hash.table[i] = (uint32_t)sf_random(random);
    return hash;
}

void hash_free(struct hash *hash)
{
    free(hash->table);
}
