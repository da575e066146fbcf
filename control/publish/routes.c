#include "control/publish/routes.h"

#include <errno.h>
#include <stdlib.h>

#include "control/publish/publish.h"
#include "control/publish/writable.h"

/* Not calloc, so that no worker is the first to touch it. */
static void *allocate_zeroed(size_t size)
{
    void *memory = malloc(size);
    if (memory)
        explicit_bzero(memory, size);
    return memory;
}

void sf_publish_route_table(struct sf_engine *engine, unsigned vrf,
                            const struct sf_route_table *table)
{
    /* Release, pairing with the second lookup's acquire: the table is complete. */
    atomic_store_explicit(&writable(engine)->tables[vrf], table, memory_order_release);
}

void sf_publish_fall_through(struct sf_route_table *table, bool on)
{
    /* Release, pairing with the acquire in fall_through: the covers are all there. */
    atomic_store_explicit(&table->falls_through, on, memory_order_release);
}

void sf_publish_usable_length(struct sf_engine *engine, unsigned index, bool usable)
{
    /* Relaxed: it guards no other data. */
    _Atomic uint64_t *word = &writable(engine)->usable_lengths[index / 64];
    uint64_t bit = UINT64_C(1) << index % 64;
    if (usable)
        atomic_fetch_or_explicit(word, bit, memory_order_relaxed);
    else
        atomic_fetch_and_explicit(word, ~bit, memory_order_relaxed);
}

void sf_publish_indirect_hops(struct sf_engine *engine)
{
    for (unsigned hop = SF_DIRECT_HOPS + 1; hop <= SF_MAX_HOP; hop++)
        sf_publish_hop(engine, hop, sf_adjacency_make(SF_ACTION_LOOK_UP, 0, 0));
}

void sf_publish_path_list(struct sf_engine *engine, struct sf_hop *hop, uint16_t direct,
                          sf_adjacency adjacency, bool failed)
{
    sf_adjacency_publish(&hop->adjacency, adjacency);
    atomic_store_explicit(&hop->failed, failed, memory_order_relaxed); /* see has_failed */
    if (direct != SF_NO_HOP)
        sf_publish_hop(engine, direct,
                       failed ? sf_adjacency_make(SF_ACTION_LOOK_UP, 0, 0) : adjacency);
}

static _Atomic(struct sf_hop_block *) *block_of(struct sf_engine *engine, uint32_t number)
{
    return &writable(engine)->hop_blocks[number / SF_HOP_BLOCK_SIZE];
}

/* Release, here and in sf_publish_hop_number, pairing with sf_hop_numbered. The loads of these
 * three are relaxed, since only this thread stores. */
bool sf_hop_block_create(struct sf_engine *engine, uint32_t number)
{
    struct sf_hop_block *block = allocate_zeroed(sizeof(*block));
    atomic_store_explicit(block_of(engine, number), block, memory_order_release);
    return block != NULL;
}

void sf_hop_block_destroy(struct sf_engine *engine, uint32_t number)
{
    free(atomic_exchange_explicit(block_of(engine, number), NULL, memory_order_relaxed));
}

void sf_publish_hop_number(struct sf_engine *engine, uint32_t number, const struct sf_hop *hop)
{
    struct sf_hop_block *block =
        atomic_load_explicit(block_of(engine, number), memory_order_relaxed);
    atomic_store_explicit(&block->hops[number % SF_HOP_BLOCK_SIZE], hop, memory_order_release);
}

int sf_prefix_map_put(_Atomic(struct sf_prefix_map *) *place, const struct sf_prefix *prefix,
                      uint32_t value, struct sf_reclaimer *reclaimer, uint64_t seed)
{
    /* Release, in both stores, pairing with sf_prefix_map_at and sf_prefixes_of_length. */
    struct sf_prefix_map *map = sf_prefix_map_at(place);
    if (!map) {
        map = allocate_zeroed(sizeof(*map));
        if (!map)
            return -ENOMEM;
        atomic_store_explicit(place, map, memory_order_release);
    }
    enum sf_family family = prefix->address.family;
    struct sf_cuckoo *prefixes = sf_prefixes_of_length(map, family, prefix->length);
    if (!prefixes) {
        prefixes = sf_cuckoo_create(sf_family_bits(family) / 8, reclaimer, seed);
        if (!prefixes)
            return -ENOMEM;
        atomic_store_explicit(&map->by_length[sf_length_index(family, prefix->length)], prefixes,
                              memory_order_release);
    }
    return sf_cuckoo_put(prefixes, prefix->address.bytes, value);
}

void sf_prefix_map_remove(_Atomic(struct sf_prefix_map *) *place, const struct sf_prefix *prefix)
{
    struct sf_cuckoo *prefixes =
        sf_prefixes_of_length(sf_prefix_map_at(place), prefix->address.family, prefix->length);
    if (prefixes)
        sf_cuckoo_remove(prefixes, prefix->address.bytes);
}

bool sf_prefix_map_is_empty(const struct sf_prefix_map *map)
{
    for (unsigned i = 0; map && i < SF_LENGTH_INDEXES; i++) {
        const struct sf_cuckoo *prefixes =
            atomic_load_explicit(&map->by_length[i], memory_order_relaxed);
        if (prefixes && sf_cuckoo_stats(prefixes).keys > 0)
            return false;
    }
    return true;
}

static void destroy_map(struct sf_prefix_map *map)
{
    for (unsigned i = 0; map && i < SF_LENGTH_INDEXES; i++)
        sf_cuckoo_destroy(atomic_load_explicit(&map->by_length[i], memory_order_relaxed));
    free(map);
}

static void release_map(struct sf_retired *retired)
{
    destroy_map(container_of(retired, struct sf_prefix_map, retired));
}

static void retire_map(_Atomic(struct sf_prefix_map *) *place, struct sf_reclaimer *reclaimer)
{
    /* Relaxed: a worker that still sees the map has a grace period. */
    struct sf_prefix_map *map = atomic_exchange_explicit(place, NULL, memory_order_relaxed);
    if (map)
        sf_reclaimer_retire(reclaimer, &map->retired, sizeof(*map), release_map);
}

static int put_in_stem(struct sf_route_table *table, const struct sf_prefix *prefix, bool present,
                       struct sf_reclaimer *reclaimer, uint64_t seed)
{
    struct sf_prefix stem = sf_prefix_of(&prefix->address, sf_stem_length(prefix->length));
    uint32_t bit =
        sf_stem_bit(sf_after_stem(&prefix->address, stem.length), prefix->length - stem.length);
    uint32_t bitmap = sf_prefix_map_get(&table->stems, &stem);
    bitmap = bitmap == SF_NO_VALUE ? 0 : bitmap;
    if (present == ((bitmap & bit) != 0))
        return 0;
    if (bitmap != bit)
        return sf_prefix_map_put(&table->stems, &stem, bitmap ^ bit, reclaimer, seed);
    sf_prefix_map_remove(&table->stems, &stem);
    return 0;
}

/* A bit in a stem with no cover behind it only costs a get, so the bit comes first and goes last.
 */
int sf_publish_cover(struct sf_route_table *table, const struct sf_prefix *prefix, uint32_t number,
                     struct sf_reclaimer *reclaimer, uint64_t seed)
{
    if (number == SF_NO_HOP) {
        sf_prefix_map_remove(&table->covers, prefix);
        return put_in_stem(table, prefix, false, reclaimer, seed);
    }
    int result = put_in_stem(table, prefix, true, reclaimer, seed);
    return result ? result : sf_prefix_map_put(&table->covers, prefix, number, reclaimer, seed);
}

void sf_retire_covers(struct sf_route_table *table, struct sf_reclaimer *reclaimer)
{
    retire_map(&table->covers, reclaimer);
    retire_map(&table->stems, reclaimer);
}

void sf_route_table_destroy(struct sf_route_table *table)
{
    destroy_map(sf_prefix_map_at(&table->indirect));
    destroy_map(sf_prefix_map_at(&table->covers));
    destroy_map(sf_prefix_map_at(&table->stems));
}
