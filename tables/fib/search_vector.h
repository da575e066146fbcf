/* The search of ranges with an address in each lane of a column, written once. */
#ifndef SF_TABLES_FIB_SEARCH_VECTOR_H
#define SF_TABLES_FIB_SEARCH_VECTOR_H

#include "tables/fib/search.h"
#include "tables/fib/walk_vector.h"

/* An sf_ranker. The file that includes this defines it, for its instruction set. */
SF_TARGET_COLUMNS static inline size_t rank(const int32_t *bounds, size_t count, int32_t bound);

/* As sf_inherit, for the low quarters of entries. */
SF_VECTOR sf_column inherit(sf_column parent, sf_column entry)
{
    return sf_if_any(entry, SF_MAX_HOP, entry, parent) | ((parent | entry) & SF_MARK);
}

SF_VECTOR bool search_groups(size_t group_count, const struct sf_family_table *const *tables,
                             const struct sf_ranges *shared, const char *addresses, uint16_t *hops,
                             unsigned count)
{
    struct sf_node_search search;
    struct entries firsts[GROUPS];
    union column lows, highs;
    if (!shared) {
        lows = highs = (union column){0};
        for (size_t i = 0; i < count; i++) {
            uint64_t entry = sf_ranges_entry(SF_LOAD(&tables[i]->ranges), addresses, i);
            lows.each[i] = entry;
            highs.each[i] = sf_link_of(entry);
        }
    }
    sf_column bytes[GROUPS], shorter[GROUPS], marks = sf_all(0);
    FOR_EACH_GROUP(g, group_count) {
        bytes[g] = load_bytes(SF_IPV6, addresses, g, count, 0);
        firsts[g] = shared ? fetch(shared->entries, bytes[g] >> 16)
                           : (struct entries){lows.groups[g], highs.groups[g]};
        sf_column key = bytes[g] << 24 | load_bytes(SF_IPV6, addresses, g, count, 4) >> 8;
        sf_column_store(search.bounds + g * SF_LANES, key + SF_BOUND_BIAS);
    }
    search.taller[0] = search.taller[1] = 0;
    FOR_EACH_GROUP(g, group_count) {
        struct entries second = fetch(sf_trie_words(), firsts[g].high + (bytes[g] >> 8 & 0xff));
        shorter[g] = inherit(firsts[g].low, second.low);
        sf_column_store(search.links + g * SF_LANES, second.high);
        search.taller[0] |= sf_bits_having(second.high, SF_HEIGHT_BITS) << g * SF_LANES;
        search.taller[1] |= sf_bits_having(second.high, SF_TALLEST) << g * SF_LANES;
    }
    sf_search_trees(&search, count, rank);
    FOR_EACH_GROUP(g, group_count) {
        sf_column found = inherit(shorter[g], sf_column_load(search.links + g * SF_LANES));
        found =
            sf_if_at_most(sf_lane_numbers() + 1, sf_all(lanes_in(g, count)), found & UINT16_MAX);
        store_hops(hops + g * SF_LANES, found, lanes_in(g, count));
        marks |= found;
    }
    return sf_has_any(marks, SF_MARK);
}

SF_VECTOR bool search(const struct sf_family_table *const *tables, const struct sf_ranges *shared,
                      const void *addresses, uint16_t *hops, unsigned count)
{
    if (count == SF_WALK_BATCH)
        return search_groups(GROUPS, tables, shared, addresses, hops, SF_WALK_BATCH);
    if (count <= SF_WALK_BATCH / 2)
        return search_groups(GROUPS / 2, tables, shared, addresses, hops, count);
    return search_groups(GROUPS, tables, shared, addresses, hops, count);
}

#endif
