/* A series of ARP and ICMPv6 messages, put in sound packets so that they get past the checksums.
 * Each is a byte of choices, a byte of length, and the message. */
#include "control/slowpath/tests/harness.h"

static const struct sf_address addresses[4] = {
    {{0}, SF_IPV6},
    {{0x20, 0x01, 0x0d, 0xb8, [15] = 1}, SF_IPV6},
    {{0x20, 0x01, 0x0d, 0xb8, [15] = 9}, SF_IPV6},
    {{0xff, 2, [11] = 1, 0xff, 0, 0, 1}, SF_IPV6},
};

static const struct sf_address link_local = {{0xfe, 0x80, [15] = 9}, SF_IPV6};

static struct rte_mbuf *wrap(uint8_t choices, const uint8_t *message, unsigned size)
{
    if (choices & 0x80 || size < 8) {
        struct rte_mbuf *packet = sf_frame_create(harness_port(), SF_TYPE_ARP, size);
        memcpy(sf_payload_of(packet), message, size);
        return packet;
    }
    struct sf_icmp_message icmp = {
        .source = choices & 0x10 ? &link_local : &addresses[choices % 4],
        .destination = &addresses[choices / 4 % 4],
        .hop_limit = choices & 0x20 ? 1 : 255,
        .type = message[0],
        .code = message[1],
        .parameter = sf_load32(message + 4),
        .data = message + 8,
        .data_size = size - 8,
    };
    return sf_icmp_packet_create(harness_port(), &icmp);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    for (; size >= 2 && size >= 2U + data[1]; size -= 2 + data[1], data += 2 + data[1]) {
        struct rte_mbuf *packet = wrap(data[0], data + 2, data[1]);
        struct sf_ethernet *ethernet = sf_ethernet_of(packet);
        memset(ethernet, data[0] & 0x40 ? 0xff : 2, 2 * SF_MAC_SIZE);
        if (!(data[0] & 0x40))
            memcpy(ethernet->destination, harness_port()->shared->mac, SF_MAC_SIZE);
        harness_receive((const uint8_t *)ethernet, packet->data_len, true);
        rte_pktmbuf_free(packet);
    }
    harness_finish();
    return 0;
}
