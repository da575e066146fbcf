/* Addresses as numbers, to count and to step through. Threads: any. Cost: constant. */
#ifndef SF_CONTROL_WHATIF_NUMBER_H
#define SF_CONTROL_WHATIF_NUMBER_H

#include "dataplane/wire.h"
#include "tables/prefix.h"

typedef unsigned __int128 sf_number;

static inline sf_number sf_number_of(const struct sf_address *address)
{
    sf_number bits = (sf_number)rte_be_to_cpu_64(sf_load64(address->bytes)) << 64 |
                     rte_be_to_cpu_64(sf_load64(address->bytes + 8));
    return bits >> (128 - sf_family_bits(address->family));
}

static inline struct sf_address sf_address_numbered(enum sf_family family, sf_number number)
{
    struct sf_address address = {.family = family};
    number <<= 128 - sf_family_bits(family);
    sf_store64(address.bytes, rte_cpu_to_be_64(number >> 64));
    sf_store64(address.bytes + 8, rte_cpu_to_be_64((uint64_t)number));
    return address;
}

static inline sf_number sf_last_number(const struct sf_prefix *prefix)
{
    unsigned host_bits = sf_family_bits(prefix->address.family) - prefix->length;
    return sf_number_of(&prefix->address) | (host_bits ? ~(sf_number)0 >> (128 - host_bits) : 0);
}

#endif
