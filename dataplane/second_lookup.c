#include "dataplane/second_lookup.h"

#define BATCH 32

/* Up to BATCH queries of one family and table. */
struct batch {
    const struct sf_route_table *table;
    enum sf_family family;
    unsigned count;
    struct sf_query *queries[BATCH];
};

/* Relaxed: it guards no other data. A packet that meets a change of health may go either way. */
static bool has_failed(const struct sf_hop *hop)
{
    return atomic_load_explicit(&hop->failed, memory_order_relaxed);
}

static void look_up_in_fib(const struct batch *batch, uint16_t hops[BATCH])
{
    alignas(64) uint32_t ipv4[BATCH];
    alignas(64) uint8_t ipv6[BATCH][SF_KEY_128];
    if (batch->family == SF_IPV4) {
        for (unsigned i = 0; i < batch->count; i++)
            ipv4[i] = rte_be_to_cpu_32(sf_load32(batch->queries[i]->address.bytes));
        sf_fib_lookup4(batch->table->fib, ipv4, hops, batch->count);
    } else {
        for (unsigned i = 0; i < batch->count; i++)
            memcpy(ipv6[i], batch->queries[i]->address.bytes, SF_KEY_128);
        sf_fib_lookup6(batch->table->fib, ipv6, hops, batch->count);
    }
}

/* Gives each query the usable prefix of this length that holds its address, if there is one, and
 * leaves only the others in the batch. */
static void try_length(const struct sf_forwarding *forwarding, struct batch *batch,
                       const struct sf_cuckoo *prefixes, unsigned length)
{
    struct sf_address ones;
    memset(&ones, 0xff, sizeof(ones));
    const struct sf_prefix mask = sf_prefix_of(&ones, length);
    const uint64_t high = sf_load64(mask.address.bytes), low = sf_load64(mask.address.bytes + 8);

    /* All 16 bytes are written, so each IPv4 key overwrites the end of the one before. */
    alignas(64) uint8_t keys[BATCH * SF_KEY_128];
    const size_t width = sf_family_bits(batch->family) / 8;
    for (unsigned i = 0; i < batch->count; i++) {
        const uint8_t *address = batch->queries[i]->address.bytes;
        sf_store64(keys + i * width, sf_load64(address) & high);
        sf_store64(keys + i * width + 8, sf_load64(address + 8) & low);
    }
    uint32_t numbers[BATCH];
    sf_cuckoo_get_batch(prefixes, keys, numbers, batch->count);

    unsigned left = 0;
    for (unsigned i = 0; i < batch->count; i++) {
        const struct sf_hop *hop =
            numbers[i] == SF_NO_VALUE ? NULL : sf_hop_numbered(forwarding, numbers[i]);
        if (hop && !has_failed(hop))
            batch->queries[i]->hop = hop;
        else
            batch->queries[left++] = batch->queries[i];
    }
    batch->count = left;
}

/* A query that no usable prefix covers keeps its own, so that its sender is told why. */
static void fall_through(const struct sf_forwarding *forwarding, struct batch *failed)
{
    /* The map comes first, so that one that is still being filled is seen as such. Acquire, pairing
     * with sf_publish_fall_through. */
    const struct sf_prefix_map *covers = sf_prefix_map_at(&failed->table->covers);
    if (!atomic_load_explicit(&failed->table->falls_through, memory_order_acquire))
        return;
    for (unsigned length = sf_family_bits(failed->family); failed->count > 0 && length-- > 0;) {
        /* Relaxed: as in has_failed. */
        unsigned index = sf_length_index(failed->family, length);
        uint64_t usable =
            atomic_load_explicit(&forwarding->usable_lengths[index / 64], memory_order_relaxed);
        const struct sf_cuckoo *prefixes =
            usable >> index % 64 & 1 ? sf_prefixes_of_length(covers, failed->family, length) : NULL;
        if (prefixes)
            try_length(forwarding, failed, prefixes, length);
    }
}

/* The queries of the batch have no answer yet. */
static void look_up_in_table(const struct sf_forwarding *forwarding, const struct batch *batch)
{
    uint16_t hops[BATCH];
    look_up_in_fib(batch, hops);

    struct batch failed = {.table = batch->table, .family = batch->family};
    for (unsigned i = 0; i < batch->count; i++) {
        struct sf_query *query = batch->queries[i];
        uint32_t number = hops[i];
        if (number > SF_DIRECT_HOPS) {
            struct sf_prefix prefix = sf_prefix_of(&query->address, sf_indirect_length(hops[i]));
            number = sf_prefix_map_get(&batch->table->indirect, &prefix);
        }
        if (number == SF_NO_VALUE) {
            /* The prefix has just left the map. The writer changed the FIB before that, so looking
             * in this table once more gives the answer from after the change. */
            query->adjacency = sf_adjacency_make(SF_ACTION_LOOK_UP, 0, query->vrf);
        } else if (number != SF_NO_HOP) {
            query->hop = query->longest = sf_hop_numbered(forwarding, number);
            if (has_failed(query->hop))
                failed.queries[failed.count++] = query;
        }
    }
    if (failed.count > 0)
        fall_through(forwarding, &failed);
    for (unsigned i = 0; i < batch->count; i++)
        if (batch->queries[i]->hop)
            batch->queries[i]->adjacency = sf_adjacency_read(&batch->queries[i]->hop->adjacency);
}

static void clear_answer(struct sf_query *query)
{
    query->hop = query->longest = NULL;
    query->adjacency = sf_adjacency_make(SF_ACTION_UNREACHABLE, 0, 0);
}

/* Looks each query up in one table. Leaves in `queries` those that go on, and returns how many. */
static unsigned take_step(const struct sf_forwarding *forwarding, struct sf_query *queries[BATCH],
                          unsigned count)
{
    for (uint32_t rest = (UINT64_C(1) << count) - 1; rest;) {
        const struct sf_query *first = queries[__builtin_ctz(rest)];
        /* Acquire, pairing with sf_publish_route_table. */
        struct batch batch = {
            .table = atomic_load_explicit(&forwarding->tables[first->vrf], memory_order_acquire),
            .family = first->address.family};
        for (unsigned i = __builtin_ctz(rest); i < count; i++) {
            if (queries[i]->vrf == first->vrf && queries[i]->address.family == batch.family) {
                batch.queries[batch.count++] = queries[i];
                rest &= ~(1U << i);
            }
        }
        if (batch.table)
            look_up_in_table(forwarding, &batch);
    }
    unsigned left = 0;
    for (unsigned i = 0; i < count; i++) {
        struct sf_query *query = queries[i];
        if (sf_adjacency_action(query->adjacency) == SF_ACTION_LOOK_UP) {
            query->vrf = query->adjacency % SF_VRF_COUNT;
            clear_answer(query);
            queries[left++] = query;
        }
    }
    return left;
}

void sf_second_lookup(const struct sf_forwarding *forwarding, struct sf_query *queries,
                      unsigned count)
{
    for (unsigned start = 0; start < count; start += BATCH) {
        struct sf_query *open[BATCH];
        unsigned left = RTE_MIN(count - start, (unsigned)BATCH);
        for (unsigned i = 0; i < left; i++)
            clear_answer(open[i] = &queries[start + i]);
        for (unsigned tables = 0; left > 0 && tables < SF_MOST_TABLES; tables++)
            left = take_step(forwarding, open, left);
    }
}
