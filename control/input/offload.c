#include "control/input/offload.h"

#include <net/ethernet.h>
#include <netinet/ip.h>
#include <stddef.h>
#include <string.h>
#include <sys/param.h>

#define TAG_SIZE 4

static uint16_t get16(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

static void put16(uint8_t *bytes, uint32_t value)
{
    bytes[0] = (uint8_t)(value >> 8);
    bytes[1] = (uint8_t)value;
}

static bool is_tag(uint16_t type)
{
    return type == ETH_P_8021Q || type == ETH_P_8021AD || type == ETH_P_QINQ1;
}

/* RFC 1071. */
static uint16_t checksum(const uint8_t *header, uint32_t size)
{
    uint32_t sum = 0;
    for (uint32_t i = 0; i < size; i += 2)
        sum += get16(header + i);
    sum = (sum & 0xffff) + (sum >> 16);
    return (uint16_t)~(sum + (sum >> 16));
}

void sf_restore_offloaded_length(struct sf_frame *frame, uint8_t *buffer)
{
    uint32_t at = ETHER_HDR_LEN;
    while (at <= frame->captured && is_tag(get16(frame->data + at - 2)))
        at += TAG_SIZE;
    if (at + sizeof(struct ip) > frame->captured || get16(frame->data + at - 2) != ETH_P_IP ||
        get16(frame->data + at + offsetof(struct ip, ip_len)) != 0)
        return;

    frame->data = memmove(buffer, frame->data, frame->captured);
    uint8_t *header = buffer + at;
    put16(header + offsetof(struct ip, ip_len), MIN(frame->length - at, IP_MAXPACKET));
    put16(header + offsetof(struct ip, ip_sum), 0);
    uint32_t size = 4 * (header[0] & 0xfU);
    if (at + size <= frame->captured)
        put16(header + offsetof(struct ip, ip_sum), checksum(header, size));
}
