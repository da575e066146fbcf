/* The headers that a router reads. They are ours because DPDK's change type between releases. */
#ifndef SF_DATAPLANE_WIRE_H
#define SF_DATAPLANE_WIRE_H

#include <assert.h>
#include <stdint.h>
#include <string.h>

#include <rte_byteorder.h>

/* A view of packet bytes: at any alignment, and beside other views of the same bytes. */
#define SF_WIRE __attribute__((packed, may_alias))

#define SF_TYPE_IPV4 RTE_BE16(0x0800)
#define SF_TYPE_ARP RTE_BE16(0x0806)
#define SF_TYPE_IPV6 RTE_BE16(0x86dd)
#define SF_TYPE_VLAN RTE_BE16(0x8100)
#define SF_TYPE_SLOW_PROTOCOLS RTE_BE16(0x8809) /* LACP */
#define SF_TYPE_QINQ RTE_BE16(0x88a8)
#define SF_TYPE_OLD_QINQ RTE_BE16(0x9100)

#define SF_MAC_SIZE 6
#define SF_TAG_SIZE 4
#define SF_VLAN_COUNT 4096
#define SF_MAX_TAGS 8

#define SF_IPV4_PLAIN 0x45 /* version 4, no options */
#define SF_IPV4_DONT_FRAGMENT RTE_BE16(0x4000)
#define SF_IPV4_MORE_FRAGMENTS RTE_BE16(0x2000)
#define SF_IPV4_OFFSET RTE_BE16(0x1fff)

struct sf_ethernet {
    uint8_t destination[SF_MAC_SIZE];
    uint8_t source[SF_MAC_SIZE];
    rte_be16_t type;
} SF_WIRE;

/* IEEE 802.1Q, 9.6. The tag's identifier stands where an untagged frame has its type. */
struct sf_tagged_ethernet {
    uint8_t destination[SF_MAC_SIZE];
    uint8_t source[SF_MAC_SIZE];
    rte_be16_t tpid;
    rte_be16_t tci;
    rte_be16_t type;
} SF_WIRE;

struct sf_ipv4 {
    uint8_t version_and_length;
    uint8_t service;
    rte_be16_t total_length;
    rte_be16_t id;
    rte_be16_t fragment;
    uint8_t ttl;
    uint8_t protocol;
    rte_be16_t checksum;
    rte_be32_t source;
    rte_be32_t destination;
} SF_WIRE;

struct sf_ipv6 {
    rte_be32_t version_and_flow;
    rte_be16_t payload_length;
    uint8_t next_header;
    uint8_t hop_limit;
    uint8_t source[16];
    uint8_t destination[16];
} SF_WIRE;

static_assert(sizeof(struct sf_ethernet) == 14, "IEEE 802.3");
static_assert(sizeof(struct sf_ipv4) == 20, "RFC 791");
static_assert(sizeof(struct sf_ipv6) == 40, "RFC 8200");

static inline uint16_t sf_load16(const void *bytes)
{
    uint16_t value;
    memcpy(&value, bytes, sizeof(value));
    return value;
}

static inline uint32_t sf_load32(const void *bytes)
{
    uint32_t value;
    memcpy(&value, bytes, sizeof(value));
    return value;
}

static inline uint64_t sf_load64(const void *bytes)
{
    uint64_t value;
    memcpy(&value, bytes, sizeof(value));
    return value;
}

static inline void sf_store32(void *bytes, uint32_t value)
{
    memcpy(bytes, &value, sizeof(value));
}

static inline void sf_store64(void *bytes, uint64_t value)
{
    memcpy(bytes, &value, sizeof(value));
}

static inline bool sf_is_tag(rte_be16_t type)
{
    return type == SF_TYPE_VLAN || type == SF_TYPE_QINQ || type == SF_TYPE_OLD_QINQ;
}

/* The bytes of VLAN tags in a frame of at least 14 bytes, counting only those that it has whole. */
static inline unsigned sf_tags_size(const uint8_t *frame, unsigned size)
{
    unsigned tags = 0;
    while (tags < SF_MAX_TAGS * SF_TAG_SIZE &&
           sizeof(struct sf_ethernet) + tags + SF_TAG_SIZE <= size &&
           sf_is_tag(sf_load16(frame + 2 * SF_MAC_SIZE + tags)))
        tags += SF_TAG_SIZE;
    return tags;
}

/* Where the IP header starts in a frame with one 802.1Q tag at most. */
static inline const uint8_t *sf_ip_of(const void *frame)
{
    const struct sf_ethernet *ethernet = frame;
    return (const uint8_t *)(ethernet + 1) + SF_TAG_SIZE * (ethernet->type == SF_TYPE_VLAN);
}

static inline unsigned sf_ip_version(const void *ip)
{
    return *(const uint8_t *)ip >> 4;
}

static inline unsigned sf_ipv4_header_size(const struct sf_ipv4 *ip)
{
    return (ip->version_and_length & 0xfU) * 4;
}

/* The length that the header of either version states, itself included. */
static inline unsigned sf_ip_length(const void *ip)
{
    if (sf_ip_version(ip) == 4)
        return rte_be_to_cpu_16(((const struct sf_ipv4 *)ip)->total_length);
    return sizeof(struct sf_ipv6) + rte_be_to_cpu_16(((const struct sf_ipv6 *)ip)->payload_length);
}

static inline bool sf_ipv6_is_link_local(const uint8_t address[16])
{
    return address[0] == 0xfe && (address[1] & 0xc0) == 0x80;
}

#endif
