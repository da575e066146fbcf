#include "control/input/link.h"

#include <pcap/pcap.h>
#include <string.h>
#include <sys/param.h>

#include "control/input/headers.h"

#define ERF_HEADER_SIZE 16
#define NOT_IP 0xffff /* a reserved EtherType */

struct sf_link {
    int type;
    uint32_t header_size;
    uint16_t (*ether_type)(const uint8_t *header); /* NULL: already Ethernet */
};

static uint16_t from_cooked_v1(const uint8_t *header)
{
    return sf_get16(header + 14);
}

static uint16_t from_cooked_v2(const uint8_t *header)
{
    return sf_get16(header);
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

/* Cisco HDLC has an EtherType after its first two bytes, and PPP a number of its own. */
static uint16_t from_serial_line(const uint8_t *header)
{
    uint16_t protocol = sf_get16(header + 2);
    return protocol == 0x0021 ? ETHERTYPE_IP : protocol == 0x0057 ? ETHERTYPE_IPV6 : protocol;
}

static uint16_t never_ip(const uint8_t *record)
{
    (void)record;
    return NOT_IP;
}

static const struct sf_link *link_of_erf_type(unsigned type)
{
    static const struct sf_link ethernet = {},
                                serial = {.header_size = 4, .ether_type = from_serial_line},
                                raw = {.ether_type = from_ip_version},
                                other = {.ether_type = never_ip};
    switch (type) {
    case 2:
    case 11:
    case 16:
    case 20:
        return &ethernet;
    case 1:
    case 10:
    case 15:
    case 17:
        return &serial;
    case 22:
    case 23:
        return &raw;
    default:
        return &other;
    }
}

void sf_link_strip_fcs(struct sf_frame *frame, uint32_t size)
{
    frame->length -= MIN(frame->length, size);
    frame->captured = MIN(frame->captured, frame->length);
}

/* Endace's records, which keep their header when Wireshark's tools convert an ERF file. Takes that
 * header off, and returns the link of what is left. */
static const struct sf_link *unwrap_erf(struct sf_frame *frame)
{
    if (frame->captured < ERF_HEADER_SIZE) {
        frame->captured = 0;
        return link_of_erf_type(0);
    }
    const struct sf_link *link = link_of_erf_type(frame->data[8] & 0x7f);
    uint32_t at = ERF_HEADER_SIZE;
    for (bool extended = frame->data[8] & 0x80; extended; at += 8)
        extended = at < frame->captured && frame->data[at] & 0x80;
    at = MIN(at + (link->ether_type ? 0 : 2), frame->captured); /* Ethernet's is padded */
    frame->length = sf_get16(frame->data + 14);
    frame->data += at;
    frame->captured = MIN(frame->captured - at, frame->length);
    if (link->ether_type)
        return link;

    /* A card keeps the FCS unless it is told not to, and the record does not say. */
    uint32_t ip_at = 0;
    uint16_t type = sf_skip_ethernet(frame, &ip_at);
    if (ip_at + sf_stated_length(frame, type, ip_at) + ETHER_CRC_LEN <= frame->length)
        sf_link_strip_fcs(frame, ETHER_CRC_LEN);
    return link;
}

const struct sf_link *sf_link_find(int type, struct sf_error *error)
{
    static const struct sf_link links[] = {
        {DLT_EN10MB, ETHER_HDR_LEN, NULL},
        {DLT_LINUX_SLL, 16, from_cooked_v1},
        {DLT_LINUX_SLL2, 20, from_cooked_v2},
        {DLT_RAW, 0, from_ip_version},
        {DLT_IPV4, 0, always_ipv4},
        {DLT_IPV6, 0, always_ipv6},
        {DLT_NULL, 4, from_address_family},
        {DLT_LOOP, 4, from_address_family},
        {DLT_ERF, 0, NULL},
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
    if (link->type == DLT_ERF)
        link = unwrap_erf(frame);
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

    sf_put16(buffer + sizeof(addresses), link->ether_type(original));
    uint32_t payload = MIN(frame->captured - link->header_size, SF_MAX_FRAME - ETHER_HDR_LEN);
    memcpy(buffer + ETHER_HDR_LEN, original + link->header_size, payload);
    frame->captured = ETHER_HDR_LEN + payload;
}
