/* The tests for a plain IPv4 packet (link.h, ipv4.h), on eight packets at a time. */
#ifndef SF_IPV4_AVX2_H
#define SF_IPV4_AVX2_H

#include "dataplane/burst.h"

/* Enlists packets from the start of the burst for as long as all eight are plain, and returns how
 * many. Their destinations are in host byte order. Only where sf_use_avx2 said so. */
size_t sf_ipv4_enlist_avx2(const struct sf_burst *burst, struct sf_lookups *lookups,
                           uint32_t *destinations);

#endif
