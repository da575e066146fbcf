#include "dataplane/flow_key.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#include <rte_common.h>

#define PORTS_SIZE 4
#define ICMP_HEADER_SIZE 8

/* A header, and as much of what it carries as can be read. Nothing can in a fragment. */
struct datagram {
    const uint8_t *header, *payload;
    unsigned payload_size;
    uint8_t protocol;
};

static unsigned fixed_size(const void *ip)
{
    return sf_ip_version(ip) == 4 ? sizeof(struct sf_ipv4) : sizeof(struct sf_ipv6);
}

static struct datagram read_datagram(const uint8_t *ip, unsigned readable)
{
    const struct sf_ipv4 *v4 = (const void *)ip;
    bool is_ipv4 = sf_ip_version(ip) == 4;
    unsigned header_size = is_ipv4 ? sf_ipv4_header_size(v4) : sizeof(struct sf_ipv6);
    unsigned end = RTE_MIN(readable, sf_ip_length(ip));
    bool is_fragment = is_ipv4 && v4->fragment & (SF_IPV4_MORE_FRAGMENTS | SF_IPV4_OFFSET);
    return (struct datagram){ip, ip + RTE_MIN(header_size, end),
                             is_fragment || end < header_size ? 0 : end - header_size,
                             is_ipv4 ? v4->protocol : ((const struct sf_ipv6 *)ip)->next_header};
}

static bool quotes_a_packet(struct datagram outer)
{
    if (outer.payload_size < ICMP_HEADER_SIZE + fixed_size(outer.header) ||
        sf_ip_version(outer.payload + ICMP_HEADER_SIZE) != sf_ip_version(outer.header))
        return false;
    uint8_t type = outer.payload[0];
    if (sf_ip_version(outer.header) != 4)
        return outer.protocol == IPPROTO_ICMPV6 && !(type & ICMP6_INFOMSG_MASK);
    return outer.protocol == IPPROTO_ICMP &&
           (type == ICMP_DEST_UNREACH || type == ICMP_TIME_EXCEEDED || type == ICMP_PARAMETERPROB);
}

static void swap_halves(uint8_t *bytes, unsigned size)
{
    for (unsigned i = 0; i < size / 2; i++) {
        uint8_t first = bytes[i];
        bytes[i] = bytes[size / 2 + i];
        bytes[size / 2 + i] = first;
    }
}

union sf_flow_key sf_flow_key_of(const void *ip, unsigned readable)
{
    struct datagram datagram = read_datagram(ip, readable);
    bool reversed = quotes_a_packet(datagram);
    if (reversed)
        datagram = read_datagram(datagram.payload + ICMP_HEADER_SIZE,
                                 datagram.payload_size - ICMP_HEADER_SIZE);

    union sf_flow_key key = {.bytes = {0}};
    unsigned size = fixed_size(ip), ports = datagram.payload_size >= PORTS_SIZE ? PORTS_SIZE : 0;
    memcpy(key.bytes, datagram.header, size);
    memcpy(key.bytes + size, datagram.payload, ports);
    unsigned addresses;
    if (sf_ip_version(ip) == 4) {
        key.ipv4.version_and_length = SF_IPV4_PLAIN;
        key.ipv4.total_length = rte_cpu_to_be_16(size + ports);
        addresses = offsetof(struct sf_ipv4, source);
    } else {
        key.ipv6.payload_length = rte_cpu_to_be_16(ports);
        addresses = offsetof(struct sf_ipv6, source);
    }
    if (reversed) {
        swap_halves(key.bytes + addresses, size - addresses);
        swap_halves(key.bytes + size, ports);
    }
    return key;
}
