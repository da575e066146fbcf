/* IP addresses and prefixes of either family. */
#ifndef SF_PREFIX_H
#define SF_PREFIX_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "version.h"

#ifdef __cplusplus
extern "C" {
#endif

enum sf_family {
    SF_NO_FAMILY = 0,
    SF_IPV4 = 4,
    SF_IPV6 = 6,
};

/* Network byte order. Unused bytes are zero and there is no padding, so memcmp compares these. */
struct sf_address {
    uint8_t bytes[16];
    uint8_t family;
};

struct sf_prefix {
    struct sf_address address;
    uint8_t length;
};

/* Threads, for all below: any. Cost: constant. */

static inline unsigned sf_family_bits(unsigned family)
{
    return family == SF_IPV4 ? 32 : 128;
}

static inline struct sf_address sf_address_from(enum sf_family family, const void *bytes)
{
    struct sf_address address = {{0}, (uint8_t)family};
    memcpy(address.bytes, bytes, sf_family_bits(family) / 8);
    return address;
}

static inline bool sf_address_equal(const struct sf_address *a, const struct sf_address *b)
{
    return memcmp(a, b, sizeof(*a)) == 0;
}

/* The prefix of `length` bits that holds `address`. */
static inline struct sf_prefix sf_prefix_of(const struct sf_address *address, unsigned length)
{
    struct sf_prefix prefix = {*address, (uint8_t)length};
    if (length < 128) {
        prefix.address.bytes[length / 8] &= (uint8_t)(0xff00U >> (length % 8));
        memset(prefix.address.bytes + length / 8 + 1, 0, 15 - length / 8);
    }
    return prefix;
}

static inline bool sf_prefix_contains(const struct sf_prefix *prefix,
                                      const struct sf_address *address)
{
    struct sf_prefix cut = sf_prefix_of(address, prefix->length);
    return sf_address_equal(&cut.address, &prefix->address);
}

#ifdef __cplusplus
}
#endif

#endif
