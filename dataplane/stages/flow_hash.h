/* Hashing the flows of a column of packets: addresses, protocol and, except in fragments, ports. */
#ifndef SF_DATAPLANE_STAGES_FLOW_HASH_H
#define SF_DATAPLANE_STAGES_FLOW_HASH_H

#include <netinet/in.h>

#include <rte_branch_prediction.h>

#include "dataplane/flow_key.h"
#include "dataplane/metadata.h"
#include "dataplane/stages/fields.h"

static inline sf_column sf_stir(sf_column hash, sf_column word)
{
    hash = (hash ^ word) * 0x9e3779b1;
    return hash ^ hash >> 15;
}

static inline sf_column sf_word_at(const struct sf_columns *header, unsigned offset)
{
    return header[offset / 16].words[offset % 16 / 4];
}

static inline sf_column sf_protocol_of(struct sf_columns head, sf_lanes ipv4)
{
    return sf_choose(ipv4, SF_FIELD(head.words, sf_ipv4, protocol),
                     SF_FIELD(head.words, sf_ipv6, next_header));
}

/* The headers have no options, and `readable` bytes each. `head` is their first sixteen. */
static inline sf_column sf_hash_headers(void *const *headers, struct sf_columns head,
                                        sf_column readable, sf_lanes wanted, uint32_t salt)
{
    struct sf_columns ip[3];
    ip[0] = head;
    ip[1] = sf_read_columns(headers, 16);
    sf_lanes ipv4 = sf_has_version(head.words, 4);
    sf_column hash =
        sf_stir(sf_stir(sf_all(salt), sf_word_at(ip, offsetof(struct sf_ipv4, source))),
                sf_word_at(ip, offsetof(struct sf_ipv4, destination)));
    sf_column ports = sf_word_at(ip, sizeof(struct sf_ipv4));
    if (sf_any(wanted & ~ipv4)) {
        ip[2] = sf_read_columns(headers, 32);
        /* Where IPv4 has its addresses, IPv6 has the middle of its source, which `hash` holds. */
        const unsigned from = offsetof(struct sf_ipv6, source);
        sf_column source = sf_stir(sf_stir(hash, sf_word_at(ip, from)), sf_word_at(ip, from + 12));
        sf_column destination = sf_all(~salt);
        for (unsigned at = 0; at < 16; at += 4)
            destination =
                sf_stir(destination, sf_word_at(ip, offsetof(struct sf_ipv6, destination) + at));
        hash = sf_choose(ipv4, hash, source + destination);
        ports = sf_choose(ipv4, ports, sf_word_at(ip, sizeof(struct sf_ipv6)));
    }

    sf_column protocol = sf_protocol_of(head, ipv4);
    sf_column size =
        sf_choose(ipv4, sf_all(sizeof(struct sf_ipv4)), sf_all(sizeof(struct sf_ipv6)));
    sf_column carried = sf_choose(ipv4, SF_FIELD_BE16(head.words, sf_ipv4, total_length) - size,
                                  SF_FIELD_BE16(head.words, sf_ipv6, payload_length));
    sf_lanes fragment = ipv4 & ~sf_is(SF_FIELD(head.words, sf_ipv4, fragment) &
                                          (SF_IPV4_MORE_FRAGMENTS | SF_IPV4_OFFSET),
                                      0);
    sf_lanes has_ports = (sf_is(protocol, IPPROTO_TCP) | sf_is(protocol, IPPROTO_UDP) |
                          sf_is(protocol, IPPROTO_SCTP)) &
                         sf_over(carried, 3) & sf_over(readable - size, 3) & ~fragment;
    return sf_stir(sf_stir(hash, sf_choose(has_ports, ports, sf_all(0))), protocol);
}

/* Only the `wanted` lanes need have sound headers, and only their hashes mean anything. */
static inline sf_column sf_hash_flows(void *const *headers, const uint32_t *readable,
                                      sf_lanes wanted, uint32_t salt)
{
    struct sf_columns head = sf_read_columns(headers, 0);
    sf_lanes ipv4 = sf_has_version(head.words, 4);
    sf_column icmp = sf_choose(ipv4, sf_all(IPPROTO_ICMP), sf_all(IPPROTO_ICMPV6));
    sf_lanes keyed = wanted & ((ipv4 & ~sf_is_ipv4_without_options(head.words)) |
                               sf_equal(sf_protocol_of(head, ipv4), icmp));
    sf_column sizes = sf_column_load(readable);

    union sf_flow_key keys[SF_LANES];
    void *places[SF_LANES];
    if (unlikely(sf_any(keyed))) {
        memcpy((void *)places, (const void *)headers, sizeof(places));
        SF_FOR_EACH_BIT(lane, sf_bits_of(keyed)) {
            keys[lane] = sf_flow_key_of(headers[lane], readable[lane]);
            places[lane] = &keys[lane];
        }
        headers = places;
        head = sf_read_columns(headers, 0);
        sizes = sf_choose(keyed, sf_all(sizeof(keys[0])), sizes);
    }
    return sf_hash_headers(headers, head, sizes, wanted, salt);
}

/* Likewise for a burst, with a bit for each packet that is wanted. */
static inline void sf_hash_burst(const struct sf_metadata *meta, size_t count, sf_packet_set wanted,
                                 uint32_t salt, uint32_t flows[SF_BURST_SIZE])
{
    for (size_t start = 0; start < count; start += SF_LANES)
        sf_column_store(flows + start, sf_hash_flows(meta->headers + start, meta->readable + start,
                                                     sf_lanes_of(wanted >> start), salt));
}

#endif
