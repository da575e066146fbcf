/* Addresses as text.
 *
 * Threads: any. Cost: linear in the text; nothing is allocated. */
#ifndef SF_CONTROL_ROUTE_FILES_ADDRESS_H
#define SF_CONTROL_ROUTE_FILES_ADDRESS_H

#include "control/base/text.h"
#include "tables/prefix.h"

bool sf_parse_address(const char *text, struct sf_address *address, struct sf_error *error);

/* ADDRESS/LENGTH, or an address alone for a host. Host bits are an error. */
bool sf_parse_prefix(const char *text, struct sf_prefix *prefix, struct sf_error *error);

/* The same, but the host bits stay: 192.0.2.1/24. */
bool sf_parse_port_address(const char *text, struct sf_prefix *address, struct sf_error *error);

/* A dotted netmask or a number of bits, as the length of a prefix of `family`. */
bool sf_parse_length(const char *text, unsigned family, uint8_t *length, struct sf_error *error);

/* Fails, naming the prefix that was probably meant, if any host bit is set. */
bool sf_check_host_bits(const struct sf_prefix *prefix, struct sf_error *error);

/* False for addresses that no router forwards to: unspecified, loopback, link-local, multicast
 * and reserved ones (RFC 1812, section 5.3.7; RFC 4291, section 2.4). */
bool sf_address_is_routable(const struct sf_address *address);

static inline bool sf_address_is_multicast(const struct sf_address *address)
{
    return address->family == SF_IPV4 ? address->bytes[0] >> 4 == 0xe : address->bytes[0] == 0xff;
}

/* By family, and then as numbers. */
static inline int sf_address_compare(const struct sf_address *a, const struct sf_address *b)
{
    return a->family != b->family ? a->family - b->family : memcmp(a, b, sizeof(*a));
}

bool sf_parse_mac(const char *text, uint8_t mac[6], struct sf_error *error);

struct sf_short_text sf_address_text(const struct sf_address *address);
struct sf_short_text sf_prefix_text(const struct sf_prefix *prefix); /* always with its length */
struct sf_short_text sf_mac_text(const uint8_t mac[6]);

#endif
