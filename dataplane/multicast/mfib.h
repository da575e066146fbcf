/* The multicast forwarding table: for each stream, the port that it must come in by (its iif) and
 * the ports that get a copy (its oifs).
 *
 * One cuckoo table holds the streams of both families and all VRFs, and gives each a number. The
 * number leads to the stream's entry, which never changes: the writer swaps in another. Two IPv6
 * addresses are too wide for a key, so a second cuckoo table numbers them first. A packet costs at
 * most two gets in IPv4, for (S,G) and then (*,G), and four in IPv6.
 *
 * Threads: any registered reader, or the writer. control/publish/mfib.h writes it. */
#ifndef SF_DATAPLANE_MULTICAST_MFIB_H
#define SF_DATAPLANE_MULTICAST_MFIB_H

#include "dataplane/burst.h"
#include "dataplane/counter.h"

#define SF_MAX_STREAMS (1 << 20)
#define SF_MFIB_BLOCK_SIZE 1024

/* In place of an iif. */
#define SF_IIF_NONE SF_MAX_PORTS
#define SF_IIF_BY_ROUTE (SF_MAX_PORTS + 1) /* sf_reverse_port, of each packet's source */

struct sf_stream_id {
    struct sf_address source; /* all zeros, and so SF_NO_FAMILY, for any source */
    struct sf_address group;
    uint16_t vrf;
};

/* One worker's. See struct sf_stream_totals. */
struct sf_stream_counters {
    sf_counter packets, bytes, wrong_iif, dropped_copies;
};

struct sf_mfib_entry {
    struct sf_retired retired;
    struct sf_stream_counters *counters; /* the first worker's */
    uint32_t number;                     /* of its stream */
    uint16_t iif, oif_count;
    uint16_t oifs[];
};

struct sf_mfib_block {
    _Atomic(struct sf_mfib_entry *) entries[SF_MFIB_BLOCK_SIZE];
    struct sf_stream_counters counters[]; /* SF_MFIB_BLOCK_SIZE for each worker in turn */
};

/* An address is itself in IPv4, and its number in IPv6. Neither is 0, which stands for any. */
struct sf_stream_key {
    uint32_t source, group, vrf, family;
};

struct sf_mfib {
    struct sf_cuckoo *streams;   /* from a struct sf_stream_key to the stream's number */
    struct sf_cuckoo *addresses; /* from an IPv6 source or group to its number */
    _Atomic(struct sf_mfib_block *) blocks[SF_MAX_STREAMS / SF_MFIB_BLOCK_SIZE];
};

/* The entry of a number that has ever been in use. Acquire, pairing with the writer's releases: the
 * block and the entry are complete. */
static inline struct sf_mfib_entry *sf_mfib_entry_numbered(const struct sf_mfib *mfib,
                                                           uint32_t number)
{
    const struct sf_mfib_block *block =
        atomic_load_explicit(&mfib->blocks[number / SF_MFIB_BLOCK_SIZE], memory_order_acquire);
    return atomic_load_explicit(&block->entries[number % SF_MFIB_BLOCK_SIZE], memory_order_acquire);
}

static inline struct sf_stream_counters *sf_stream_counters(const struct sf_mfib_entry *entry,
                                                            unsigned worker)
{
    return entry->counters + (size_t)worker * SF_MFIB_BLOCK_SIZE;
}

/* Finds the (S,G) entry, or else the (*,G) entry, of each of `wanted`. Returns those that have one.
 * Cost: see above. Their cache misses overlap. */
sf_packet_set sf_mfib_look_up(const struct sf_mfib *mfib,
                              const struct sf_stream_id streams[SF_BURST_SIZE],
                              sf_packet_set wanted,
                              const struct sf_mfib_entry *entries[SF_BURST_SIZE]);

/* RFC 4291, 2.7: a scope above link-local. RFC 5771, 4: outside 224.0.0.0/24. */
static inline bool sf_group_is_routable(const struct sf_address *group)
{
    const uint8_t *bytes = group->bytes;
    if (group->family == SF_IPV6)
        return bytes[0] == 0xff && (bytes[1] & 0xf) > 2;
    return bytes[0] >> 4 == 0xe && (bytes[0] != 224 || bytes[1] != 0 || bytes[2] != 0);
}

/* Whether it is neither martian nor link-local, by the rules for unicast. Cost: constant. */
bool sf_source_is_routable(const struct sf_address *source);

/* The one port that a route's adjacency leads out of, or SF_IIF_NONE. Of several paths it is always
 * the same that is in use, so that a stream which arrives by two is not forwarded twice. */
unsigned sf_adjacency_reverse_port(sf_adjacency adjacency);

/* The port that leads back to a source, or SF_IIF_NONE. Cost: that of sf_query_address. */
unsigned sf_reverse_port(const struct sf_forwarding *forwarding, unsigned vrf,
                         const struct sf_address *source);

#endif
