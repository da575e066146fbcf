#include "control/input/offload.h"

#include <string.h>
#include <sys/param.h>

#include "control/input/headers.h"

/* RFC 1071. */
static uint16_t checksum(const uint8_t *header, uint32_t size)
{
    uint32_t sum = 0;
    for (uint32_t i = 0; i < size; i += 2)
        sum += sf_get16(header + i);
    sum = (sum & 0xffff) + (sum >> 16);
    return (uint16_t)~(sum + (sum >> 16));
}

void sf_restore_offloaded_length(struct sf_frame *frame, uint8_t *buffer)
{
    uint32_t at = 0;
    if (sf_skip_ethernet(frame, &at) != ETH_P_IP || at + sizeof(struct ip) > frame->captured ||
        sf_stated_length(frame, ETH_P_IP, at) != 0)
        return;

    frame->data = memmove(buffer, frame->data, frame->captured);
    uint8_t *header = buffer + at;
    sf_put16(header + offsetof(struct ip, ip_len), MIN(frame->length - at, IP_MAXPACKET));
    sf_put16(header + offsetof(struct ip, ip_sum), 0);
    uint32_t size = 4 * (header[0] & 0xfU);
    if (at + size <= frame->captured)
        sf_put16(header + offsetof(struct ip, ip_sum), checksum(header, size));
}
