#include "control/input/link.h"

#include <net/ethernet.h>
#include <pcap/pcap.h>
#include <string.h>
#include <sys/param.h>

#define NOT_IP 0xffff /* a reserved EtherType */

struct sf_link {
    int type;
    uint32_t header_size;
    uint16_t (*ether_type)(const uint8_t *header); /* NULL: already Ethernet */
};

static uint16_t from_cooked_v1(const uint8_t *header)
{
    return (uint16_t)(header[14] << 8 | header[15]);
}

static uint16_t from_cooked_v2(const uint8_t *header)
{
    return (uint16_t)(header[0] << 8 | header[1]);
}

/* A version that is neither 4 nor 6 is left for the IPv4 checks to refuse. */
static uint16_t from_ip_version(const uint8_t *packet)
{
    return packet[0] >> 4 == 6 ? ETHERTYPE_IPV6 : ETHERTYPE_IP;
}

static uint16_t always_ipv4(const uint8_t *packet)
{
    (void)packet;
    return ETHERTYPE_IP;
}

static uint16_t always_ipv6(const uint8_t *packet)
{
    (void)packet;
    return ETHERTYPE_IPV6;
}

/* The capturing system's own AF_ number, in its own byte order. */
static uint16_t from_address_family(const uint8_t *header)
{
    if (header[1] || header[2] || (header[0] && header[3]))
        return NOT_IP;
    switch (header[0] | header[3]) {
    case 2:
        return ETHERTYPE_IP;
    case 10: /* Linux */
    case 23: /* Windows */
    case 24: /* NetBSD, OpenBSD */
    case 28: /* FreeBSD */
    case 30: /* macOS */
        return ETHERTYPE_IPV6;
    default:
        return NOT_IP;
    }
}

const struct sf_link *sf_link_find(int type, struct sf_error *error)
{
    static const struct sf_link links[] = {
        {DLT_EN10MB, ETHER_HDR_LEN, NULL},    {DLT_LINUX_SLL, 16, from_cooked_v1},
        {DLT_LINUX_SLL2, 20, from_cooked_v2}, {DLT_RAW, 0, from_ip_version},
        {DLT_IPV4, 0, always_ipv4},           {DLT_IPV6, 0, always_ipv6},
        {DLT_NULL, 4, from_address_family},   {DLT_LOOP, 4, from_address_family},
    };
    for (size_t i = 0; i < sizeof(links) / sizeof(links[0]); i++)
        if (links[i].type == type)
            return &links[i];

    const char *name = pcap_datalink_val_to_name(type);
    sf_error_set(error,
                 "link type %s (%s) is not supported; capture on an Ethernet, raw IP or loopback "
                 "interface, or with: tcpdump -i any",
                 name ? name : "unknown", pcap_datalink_val_to_description_or_dlt(type));
    return NULL;
}

void sf_link_to_ethernet(const struct sf_link *link, struct sf_frame *frame, uint8_t *buffer)
{
    static const uint8_t addresses[2 * ETHER_ADDR_LEN] = {2, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2};
    if (!link->ether_type)
        return;

    const uint8_t *original = frame->data;
    memcpy(buffer, addresses, sizeof(addresses));
    frame->data = buffer;
    uint64_t length = (uint64_t)frame->length - MIN(frame->length, link->header_size);
    frame->length = (uint32_t)MIN(length + ETHER_HDR_LEN, UINT32_MAX);
    if (frame->captured == 0 || frame->captured < link->header_size) {
        frame->captured = sizeof(addresses);
        return;
    }

    uint16_t type = link->ether_type(original);
    buffer[12] = (uint8_t)(type >> 8);
    buffer[13] = (uint8_t)type;
    uint32_t payload = MIN(frame->captured - link->header_size, SF_MAX_FRAME - ETHER_HDR_LEN);
    memcpy(buffer + ETHER_HDR_LEN, original + link->header_size, payload);
    frame->captured = ETHER_HDR_LEN + payload;
}
