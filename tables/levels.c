#include "tables/levels.h"

#include <errno.h>

#include "tables/table.h"

#define HINT_BYTES (SF_REGIONS * sizeof(uint16_t))

/* An IPv6 route of level 32 can span regions, so that level has no hint and is always tried. */
static bool is_hinted(const struct sf_levels *levels, unsigned level)
{
    return levels->family == SF_IPV4 ? level == 32 : level > 32;
}

static uint32_t region_of(const struct sf_levels *levels, sf_bits address)
{
    return levels->family == SF_IPV4 ? (uint32_t)(address >> 112) : sf_ipv6_region(address);
}

static enum sf_table table_of(const struct sf_levels *levels, unsigned level)
{
    if (level == sf_family_bits(levels->family))
        return SF_HOST_TABLE;
    return level <= SF_LAST_NARROW_LEVEL ? SF_NARROW_TABLE : SF_WIDE_TABLE;
}

static enum sf_key_width width_of(const struct sf_levels *levels, unsigned level)
{
    if (levels->family == SF_IPV4)
        return SF_KEY_32;
    return level <= SF_LAST_NARROW_LEVEL ? SF_KEY_49 : SF_KEY_128;
}

static int prepare(struct sf_levels *levels, unsigned level)
{
    int error = sf_dense_prepare(&levels->dense);
    if (error || level < SF_FIRST_HASHED_LEVEL)
        return error;

    struct sf_reclaimer *reclaimer = levels->dense.reclaimer;
    struct sf_cuckoo *_Atomic *table = &levels->tables[table_of(levels, level)];
    if (!SF_LOAD(table))
        SF_STORE(table, sf_cuckoo_create(width_of(levels, level), reclaimer, levels->seed));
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
    SF_STORE(hint, SF_LOAD(hint) ^ sf_level_bit(level));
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

bool sf_levels_are_blank(const struct sf_levels *levels, const struct sf_spans *spans)
{
    bool blank = true;
    if (spans->length < SF_FIRST_HASHED_LEVEL) {
        for (size_t i = 0; i < spans->count; i++)
            blank &= spans->length == 16
                         ? !sf_dense_root_hop(&levels->dense, spans->addresses[i] >> 112)
                         : !sf_dense_leaf_hop(&levels->dense, spans->addresses[i] >> 104);
        return blank;
    }
    char keys[SF_MOST_SPANS * SF_KEY_128];
    uint32_t values[SF_MOST_SPANS];
    sf_spans_keys(width_of(levels, spans->length), spans, keys);
    sf_cuckoo_get_batch(SF_LOAD(&levels->tables[table_of(levels, spans->length)]), keys, values,
                        spans->count);
    for (size_t i = 0; i < spans->count; i++)
        blank &= values[i] == SF_NO_VALUE;
    return blank;
}

static int write_hashed(struct sf_levels *levels, const struct sf_spans *spans, uint16_t entry)
{
    struct sf_cuckoo *table = SF_LOAD(&levels->tables[table_of(levels, spans->length)]);
    enum sf_key_width width = width_of(levels, spans->length);
    char keys[SF_MOST_SPANS * SF_KEY_128];
    sf_spans_keys(width, spans, keys);
    if (spans->count > 1)
        sf_cuckoo_prefetch(table, keys, spans->count);
    int error = 0;
    for (size_t i = 0; i < spans->count && !error; i++) {
        if (entry == SF_NO_HOP)
            sf_cuckoo_remove(table, keys + i * width);
        else
            error = sf_cuckoo_put(table, keys + i * width, entry - 1);
    }
    return error;
}

int sf_levels_write(struct sf_levels *levels, const struct sf_spans *spans, uint16_t entry)
{
    if (spans->length >= SF_FIRST_HASHED_LEVEL)
        return write_hashed(levels, spans, entry);
    int error = 0;
    for (size_t i = 0; i < spans->count && !error; i++) {
        if (spans->length == 16)
            sf_dense_set_root(&levels->dense, spans->addresses[i] >> 112, entry);
        else
            error = sf_dense_set_leaf(&levels->dense, spans->addresses[i] >> 104, entry);
    }
    return error;
}

void sf_levels_measure(const struct sf_levels *levels, struct sf_fib_stats *stats)
{
    for (unsigned i = 0; i < SF_TABLES; i++) {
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
    for (unsigned i = 0; i < SF_TABLES; i++)
        sf_cuckoo_destroy(SF_LOAD(&levels->tables[i]));
    sf_pages_free((void *)SF_LOAD(&levels->hints), HINT_BYTES);
    sf_cuckoo_destroy(levels->populations);
}
