#include "dataplane/multicast/mfib.h"

#include "dataplane/group.h"
#include "dataplane/second_lookup.h"
#include "dataplane/stages/ipv4_rules.h"
#include "dataplane/stages/ipv6_rules.h"

static_assert(sizeof(struct sf_stream_key) == SF_KEY_128);

/* An IPv6 address that no stream has gets SF_NO_VALUE, which is in no stream's key. */
static void make_keys(const struct sf_mfib *mfib, const struct sf_stream_id *streams,
                      sf_packet_set wanted, struct sf_stream_key keys[SF_BURST_SIZE])
{
    alignas(64) uint8_t addresses[2 * SF_BURST_SIZE][SF_KEY_128];
    sf_packet_set ipv6 = 0;
    unsigned count = 0;
    SF_FOR_EACH_BIT(i, wanted) {
        const struct sf_stream_id *stream = &streams[i];
        keys[i] =
            (struct sf_stream_key){sf_load32(stream->source.bytes), sf_load32(stream->group.bytes),
                                   stream->vrf, stream->group.family};
        if (stream->group.family == SF_IPV6) {
            ipv6 |= sf_packet_bit(i);
            memcpy(addresses[count++], stream->source.bytes, SF_KEY_128);
            memcpy(addresses[count++], stream->group.bytes, SF_KEY_128);
        }
    }
    if (count == 0)
        return;
    uint32_t numbers[2 * SF_BURST_SIZE], *next = numbers;
    sf_cuckoo_get_batch(mfib->addresses, addresses, numbers, count);
    SF_FOR_EACH_BIT(i, ipv6) {
        keys[i].source = *next++;
        keys[i].group = *next++;
    }
}

/* Returns those of `wanted` whose keys are in the table. */
static sf_packet_set get_entries(const struct sf_mfib *mfib, const struct sf_stream_key *keys,
                                 sf_packet_set wanted, const struct sf_mfib_entry **entries)
{
    alignas(64) struct sf_stream_key packed[SF_BURST_SIZE];
    unsigned count = 0;
    SF_FOR_EACH_BIT(i, wanted)
        packed[count++] = keys[i];
    if (count == 0)
        return 0;
    uint32_t numbers[SF_BURST_SIZE], *next = numbers;
    sf_cuckoo_get_batch(mfib->streams, packed, numbers, count);

    sf_packet_set found = 0;
    SF_FOR_EACH_BIT(i, wanted) {
        uint32_t number = *next++;
        if (number != SF_NO_VALUE) {
            entries[i] = sf_mfib_entry_numbered(mfib, number);
            rte_prefetch0(&entries[i]->iif);
            found |= sf_packet_bit(i);
        }
    }
    return found;
}

sf_packet_set sf_mfib_look_up(const struct sf_mfib *mfib,
                              const struct sf_stream_id streams[SF_BURST_SIZE],
                              sf_packet_set wanted,
                              const struct sf_mfib_entry *entries[SF_BURST_SIZE])
{
    if (!wanted)
        return 0;
    struct sf_stream_key keys[SF_BURST_SIZE];
    make_keys(mfib, streams, wanted, keys);
    sf_packet_set found = get_entries(mfib, keys, wanted, entries);
    SF_FOR_EACH_BIT(i, wanted & ~found)
        keys[i].source = 0;
    return found | get_entries(mfib, keys, wanted & ~found, entries);
}

bool sf_source_is_routable(const struct sf_address *source)
{
    struct sf_columns address;
    memcpy(&address, source->bytes, sizeof(address));
    if (source->family == SF_IPV4)
        return !sf_any(sf_is_martian(address.words[0]) | sf_is_ipv4_link_local(address.words[0]));
    return !sf_any(sf_is_multicast(address) | sf_stays_in_its_host(address) |
                   sf_is_link_local(address));
}

unsigned sf_adjacency_reverse_port(sf_adjacency adjacency)
{
    if (sf_adjacency_action(adjacency) == SF_ACTION_BALANCE) {
        const struct sf_group *group = sf_adjacency_group(adjacency);
        adjacency = sf_adjacency_read(&group->adjacencies[sf_group_path(group, 0)]);
    }
    enum sf_action action = sf_adjacency_action(adjacency);
    return action == SF_ACTION_SEND || action == SF_ACTION_RESOLVE || action == SF_ACTION_ON_LINK
               ? sf_adjacency_port(adjacency)
               : SF_IIF_NONE;
}

unsigned sf_reverse_port(const struct sf_forwarding *forwarding, unsigned vrf,
                         const struct sf_address *source)
{
    return sf_adjacency_reverse_port(sf_query_address(forwarding, vrf, source).adjacency);
}
