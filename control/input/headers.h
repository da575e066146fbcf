/* Reading the headers of a captured frame, which may be cut anywhere. */
#ifndef SF_CONTROL_INPUT_HEADERS_H
#define SF_CONTROL_INPUT_HEADERS_H

#include <net/ethernet.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <stddef.h>

#include "control/base/big_endian.h"
#include "control/input/frame.h"

/* Moves `at` from the start of an Ethernet header past it and its tags, and returns the type that
 * follows. Returns 0 if the capture ends first. */
static inline uint16_t sf_skip_ethernet(const struct sf_frame *frame, uint32_t *at)
{
    for (*at += ETHER_HDR_LEN; *at <= frame->captured; *at += 4) {
        uint16_t type = sf_get16(frame->data + *at - 2);
        if (type != ETH_P_8021Q && type != ETH_P_8021AD && type != ETH_P_QINQ1)
            return type;
    }
    return 0;
}

/* The length that the IP header at `at` states, itself included. 0 if `type` is not IP, or the
 * header was not captured. */
static inline uint32_t sf_stated_length(const struct sf_frame *frame, uint16_t type, uint32_t at)
{
    if (type == ETH_P_IP && at + sizeof(struct ip) <= frame->captured)
        return sf_get16(frame->data + at + offsetof(struct ip, ip_len));
    if (type == ETH_P_IPV6 && at + sizeof(struct ip6_hdr) <= frame->captured)
        return sizeof(struct ip6_hdr) +
               sf_get16(frame->data + at + offsetof(struct ip6_hdr, ip6_plen));
    return 0;
}

#endif
