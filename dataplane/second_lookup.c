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

/* Gets the prefixes of this length that hold the addresses in `set`. The values lie end to end. */
static void get_prefixes(const struct batch *batch, uint32_t set, const struct sf_cuckoo *prefixes,
                         unsigned length, uint32_t values[BATCH])
{
    const uint64_t high = length >= 64 ? UINT64_MAX : rte_cpu_to_be_64(~(UINT64_MAX >> length));
    const uint64_t low = length <= 64 ? 0 : rte_cpu_to_be_64(UINT64_MAX << (128 - length));

    /* All 16 bytes are written, so each IPv4 key overwrites the end of the one before. */
    alignas(64) uint8_t keys[BATCH * SF_KEY_128];
    const size_t width = sf_family_bits(batch->family) / 8;
    unsigned count = 0;
    SF_FOR_EACH_BIT(i, set) {
        const uint8_t *address = batch->queries[i]->address.bytes;
        sf_store64(keys + count * width, sf_load64(address) & high);
        sf_store64(keys + count++ * width + 8, sf_load64(address + 8) & low);
    }
    sf_cuckoo_get_batch(prefixes, keys, values, count);
}

/* Gives each query in `set` its prefix of this length, if that is usable. Returns those. */
static uint32_t try_length(const struct sf_forwarding *forwarding, const struct batch *batch,
                           uint32_t set, const struct sf_prefix_map *covers, unsigned length)
{
    const struct sf_cuckoo *prefixes = sf_prefixes_of_length(covers, batch->family, length);
    if (!prefixes)
        return 0;
    uint32_t numbers[BATCH], *next = numbers, answered = 0;
    get_prefixes(batch, set, prefixes, length, numbers);
    SF_FOR_EACH_BIT(i, set) {
        uint32_t number = *next++;
        const struct sf_hop *hop =
            number == SF_NO_VALUE ? NULL : sf_hop_numbered(forwarding, number);
        if (hop && !has_failed(hop)) {
            batch->queries[i]->hop = hop;
            answered |= 1U << i;
        }
    }
    return answered;
}

/* For each length from the stem's own up, the queries in `set` that a prefix of it holds. */
static void find_lengths(const struct batch *batch, uint32_t set, const struct sf_cuckoo *stems,
                         unsigned stem_length, uint32_t held[SF_STEM_STRIDE])
{
    uint32_t bitmaps[BATCH], *next = bitmaps;
    get_prefixes(batch, set, stems, stem_length, bitmaps);
    SF_FOR_EACH_BIT(i, set) {
        uint32_t bitmap = *next++;
        if (bitmap == SF_NO_VALUE)
            continue;
        unsigned after_stem = sf_after_stem(&batch->queries[i]->address, stem_length);
        for (unsigned extra = 0; extra < SF_STEM_STRIDE; extra++)
            held[extra] |= (uint32_t)((bitmap & sf_stem_bit(after_stem, extra)) != 0) << i;
    }
}

/* A bit for each length that a usable prefix may have. Relaxed: as in has_failed. */
static unsigned __int128 usable_lengths(const struct sf_forwarding *forwarding,
                                        enum sf_family family)
{
    const _Atomic uint64_t *words = &forwarding->usable_lengths[sf_length_index(family, 0) / 64];
    uint64_t longer = family == SF_IPV6 ? atomic_load_explicit(words + 1, memory_order_relaxed) : 0;
    return (unsigned __int128)longer << 64 | atomic_load_explicit(words, memory_order_relaxed);
}

/* A query that no usable prefix covers keeps its own, so that its sender is told why. */
static void fall_through(const struct sf_forwarding *forwarding, const struct batch *batch,
                         uint32_t failed)
{
    /* The maps come first, so that one that is still being filled is seen as such. Acquire, pairing
     * with sf_publish_fall_through. */
    const struct sf_prefix_map *covers = sf_prefix_map_at(&batch->table->covers);
    const struct sf_prefix_map *stems = sf_prefix_map_at(&batch->table->stems);
    if (!atomic_load_explicit(&batch->table->falls_through, memory_order_acquire))
        return;

    const unsigned __int128 all_usable = usable_lengths(forwarding, batch->family);
    for (int stem = (int)sf_stem_length(sf_family_bits(batch->family) - 1); failed && stem >= 0;
         stem -= SF_STEM_STRIDE) {
        const unsigned usable = (all_usable >> stem) % (1U << SF_STEM_STRIDE);
        const struct sf_cuckoo *of_length = sf_prefixes_of_length(stems, batch->family, stem);
        if (!usable || !of_length)
            continue;
        uint32_t held[SF_STEM_STRIDE] = {};
        find_lengths(batch, failed, of_length, stem, held);
        for (unsigned extra = SF_STEM_STRIDE; extra-- > 0;)
            if (usable >> extra & 1 && held[extra] & failed)
                failed &=
                    ~try_length(forwarding, batch, held[extra] & failed, covers, stem + extra);
    }
}

/* The queries of the batch have no answer yet. */
static void look_up_in_table(const struct sf_forwarding *forwarding, const struct batch *batch)
{
    uint16_t hops[BATCH];
    look_up_in_fib(batch, hops);

    uint32_t failed = 0;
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
            failed |= (uint32_t)has_failed(query->hop) << i;
        }
    }
    if (failed)
        fall_through(forwarding, batch, failed);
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
