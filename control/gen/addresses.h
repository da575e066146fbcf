/* Generated sources and groups, on which a trace and its configuration agree. */
#ifndef SF_CONTROL_GEN_ADDRESSES_H
#define SF_CONTROL_GEN_ADDRESSES_H

#include "tables/prefix.h"

/* Documentation addresses are few, so these repeat, but a pair does only after 32,512 streams. */

/* In 198.51.100.0/24 or 2001:db8::/32. */
static inline struct sf_address sf_gen_source(unsigned family, uint32_t stream)
{
    uint8_t host = 1 + stream % 254;
    return family == SF_IPV6 ? (struct sf_address){{0x20, 1, 0xd, 0xb8, [15] = host}, SF_IPV6}
                             : (struct sf_address){{198, 51, 100, host}, SF_IPV4};
}

/* In 233.252.0.0/24 or ff3e::db8:0:0/96: RFC 6676. */
static inline struct sf_address sf_gen_group(unsigned family, uint32_t stream)
{
    uint8_t last = stream + 1;
    return family == SF_IPV6
               ? (struct sf_address){{0xff, 0x3e, [10] = 0xd, 0xb8, [15] = last}, SF_IPV6}
               : (struct sf_address){{233, 252, 0, last}, SF_IPV4};
}

#endif
