#include "dataplane/ipv4.h"

#include <rte_ip.h>

enum {
    OPTION_END,
    OPTION_PADDING
};

bool sf_ipv4_options_are_well_formed(const struct sf_ipv4 *ip)
{
    const uint8_t *option = (const uint8_t *)(ip + 1);
    const uint8_t *end = (const uint8_t *)ip + sf_ipv4_header_size(ip);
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

uint16_t sf_ipv4_options_sum(const struct sf_ipv4 *ip)
{
    return rte_raw_cksum(ip + 1, sf_ipv4_header_size(ip) - sizeof(*ip));
}

void sf_ipv4_seal(struct sf_ipv4 *ip)
{
    ip->checksum = 0;
    ip->checksum = (uint16_t)~rte_raw_cksum(ip, sf_ipv4_header_size(ip));
}
