#include "dataplane/ipv4.h"

#include <rte_ip.h>

enum {
    OPTION_END,
    OPTION_PADDING
};

const bool sf_ipv4_unroutable_networks[256] = {[0] = true, [127] = true, [224 ... 255] = true};

/* RFC 791, 3.1. We act on no option, but whoever fragments the packet must be able to walk them. */
static bool options_are_well_formed(const uint8_t *option, const uint8_t *end)
{
    while (option < end && *option != OPTION_END) {
        if (*option == OPTION_PADDING)
            option++;
        else if (end - option < 2 || option[1] < 2 || option[1] > end - option)
            return false;
        else
            option += option[1];
    }
    return true;
}

static struct sf_fate check_addresses(const struct sf_ipv4 *ip)
{
    uint32_t destination = rte_be_to_cpu_32(ip->destination);
    if (destination >> 28 == 0xe || destination == UINT32_MAX) /* RFC 1812, 5.3.5.1 */
        return sf_refer(SF_MULTICAST, SF_ERRAND_MULTICAST);
    if (!sf_ipv4_is_routable(&ip->source) || !sf_ipv4_is_routable(&ip->destination))
        return sf_drop(SF_MARTIAN);
    return SF_GO_ON;
}

struct sf_fate sf_ipv4_check_fully(struct rte_mbuf *packet, bool repair_checksum)
{
    struct sf_ipv4 *ip = sf_payload_of(packet);
    if (sf_payload_readable(packet) < sizeof(*ip)) /* RFC 1812, 5.2.2 (1) */
        return sf_drop(SF_TRUNCATED);

    unsigned header_size = sf_ipv4_header_size(ip);
    unsigned length = rte_be_to_cpu_16(ip->total_length);
    if (sf_ip_version(ip) != 4 || header_size < sizeof(*ip) || length < header_size) /* (3)-(5) */
        return sf_drop(SF_BAD_HEADER);
    if (sf_payload_readable(packet) < header_size)
        return sf_drop(SF_TRUNCATED);
    if (rte_raw_cksum(ip, header_size) != 0xffff) { /* (2) */
        if (!repair_checksum)
            return sf_drop(SF_BAD_CHECKSUM);
        sf_ipv4_seal(ip);
    }
    if (length > sf_payload_length(packet))
        return sf_drop(SF_TRUNCATED);
    if (!options_are_well_formed((const uint8_t *)(ip + 1), (const uint8_t *)ip + header_size))
        return sf_drop(SF_BAD_HEADER);
    return check_addresses(ip);
}

void sf_ipv4_seal(struct sf_ipv4 *ip)
{
    ip->checksum = 0;
    ip->checksum = (uint16_t)~rte_raw_cksum(ip, sf_ipv4_header_size(ip));
}
