#include "tables/levels.h"

#include <errno.h>

#define HINT_BYTES (SF_REGIONS * sizeof(uint16_t))

/* An IPv6 route of level 32 can span regions, so that table has no hint and is always asked. */
static bool is_hinted(const struct sf_levels *levels, unsigned level)
{
    return levels->family == SF_IPV4 ? level == 32 : level > 32;
}

static uint32_t region_of(const struct sf_levels *levels, sf_bits address)
{
    return levels->family == SF_IPV4 ? (uint32_t)(address >> 112) : sf_ipv6_region(address);
}

static int prepare(struct sf_levels *levels, unsigned level)
{
    int error = sf_dense_prepare(&levels->dense);
    if (error || level < SF_FIRST_HASHED_LEVEL)
        return error;

    struct sf_reclaimer *reclaimer = levels->dense.reclaimer;
    struct sf_cuckoo *_Atomic *table = &levels->tables[sf_table_number(level)];
    if (!SF_LOAD(table))
        SF_STORE(table, sf_cuckoo_create(sf_level_width(level), reclaimer, levels->seed));
    if (!levels->populations)
        levels->populations = sf_cuckoo_create(SF_KEY_32, reclaimer, levels->seed);
    bool needs_hints = levels->family == SF_IPV6 && is_hinted(levels, level);
    if (needs_hints && !SF_LOAD(&levels->hints))
        SF_STORE(&levels->hints, sf_pages_allocate(HINT_BYTES));
    bool ready = SF_LOAD(table) && levels->populations && (!needs_hints || SF_LOAD(&levels->hints));
    return ready ? 0 : -ENOMEM;
}

/* Pairs with the lookup's load: the table that the hint names exists. */
static void flip_hint(struct sf_levels *levels, uint32_t region, unsigned level)
{
    _Atomic uint16_t *hint = &SF_LOAD(&levels->hints)[region];
    SF_STORE(hint, SF_LOAD(hint) ^ 1U << sf_table_number(level));
}

int sf_levels_enter(struct sf_levels *levels, sf_bits address, unsigned level)
{
    int error = prepare(levels, level);
    if (error || !is_hinted(levels, level))
        return error;
    uint32_t region = region_of(levels, address), key = level * SF_REGIONS + region;
    uint32_t others = sf_cuckoo_get(levels->populations, &key);
    error = sf_cuckoo_put(levels->populations, &key, others == SF_NO_VALUE ? 1 : others + 1);
    if (error)
        return error;
    if (levels->family == SF_IPV4)
        sf_dense_mark(&levels->dense, address >> 104);
    else if (others == SF_NO_VALUE)
        flip_hint(levels, region, level);
    return 0;
}

void sf_levels_leave(struct sf_levels *levels, sf_bits address, unsigned level)
{
    if (!is_hinted(levels, level))
        return;
    uint32_t region = region_of(levels, address), key = level * SF_REGIONS + region;
    uint32_t others = sf_cuckoo_get(levels->populations, &key) - 1;
    if (others) {
        sf_cuckoo_put(levels->populations, &key, others);
        return;
    }
    sf_cuckoo_remove(levels->populations, &key);
    if (levels->family == SF_IPV4)
        sf_dense_unmark_all(&levels->dense, region);
    else
        flip_hint(levels, region, level);
}

int sf_levels_write(struct sf_levels *levels, sf_bits address, unsigned level, uint16_t value)
{
    if (level == 16) {
        sf_dense_set_root(&levels->dense, address >> 112, value);
        return 0;
    }
    if (level == 24)
        return sf_dense_set_leaf(&levels->dense, address >> 104, value);

    struct sf_cuckoo *table = SF_LOAD(&levels->tables[sf_table_number(level)]);
    sf_bits key;
    sf_level_key(sf_level_width(level), level, address, &key);
    if (value != SF_NO_HOP)
        return sf_cuckoo_put(table, &key, value);
    sf_cuckoo_remove(table, &key);
    return 0;
}

void sf_levels_measure(const struct sf_levels *levels, struct sf_fib_stats *stats)
{
    for (unsigned i = 0; i < SF_HASHED_LEVELS; i++) {
        const struct sf_cuckoo *table = SF_LOAD(&levels->tables[i]);
        if (!table)
            continue;
        struct sf_cuckoo_stats one = sf_cuckoo_stats(table);
        stats->cuckoo.keys += one.keys;
        stats->cuckoo.slots += one.slots;
        stats->cuckoo.bytes += one.bytes;
        stats->cuckoo.rehashes += one.rehashes;
    }
    stats->lookup_bytes = stats->cuckoo.bytes + (SF_LOAD(&levels->hints) ? HINT_BYTES : 0);
    sf_dense_measure(&levels->dense, stats);
    if (levels->populations)
        stats->store_bytes += sf_cuckoo_stats(levels->populations).bytes;
}

void sf_levels_destroy(struct sf_levels *levels)
{
    sf_dense_destroy(&levels->dense);
    for (unsigned i = 0; i < SF_HASHED_LEVELS; i++)
        sf_cuckoo_destroy(SF_LOAD(&levels->tables[i]));
    sf_pages_free((void *)SF_LOAD(&levels->hints), HINT_BYTES);
    sf_cuckoo_destroy(levels->populations);
}
