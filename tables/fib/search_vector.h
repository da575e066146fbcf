/* The search of ranges with an address in each lane of a vector, written once. Beyond what
 * walk_vector.h needs, the file that includes this has defined:
 *
 *   rank                an sf_ranker
 *   set_of(a, mask)     a bit for each lane that has any bit of `mask` */
#ifndef SF_TABLES_FIB_SEARCH_VECTOR_H
#define SF_TABLES_FIB_SEARCH_VECTOR_H

#include "tables/fib/search.h"
#include "tables/fib/walk_vector.h"

/* As sf_inherit, for the low quarters of entries. */
VECTOR lanes inherit(lanes parent, lanes entry)
{
    return if_any(entry, SF_MAX_HOP, entry, parent) | ((parent | entry) & SF_MARK);
}

VECTOR bool search_groups(size_t group_count, const struct sf_family_table *const *tables,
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
    lanes bytes[GROUPS], shorter[GROUPS], marks = all(0);
    FOR_EACH_GROUP(g, group_count) {
        bytes[g] = load_bytes(SF_IPV6, addresses, g, count, 0);
        firsts[g] = shared ? fetch(shared->entries, bytes[g] >> 16)
                           : (struct entries){lows.groups[g], highs.groups[g]};
        lanes key = bytes[g] << 24 | load_bytes(SF_IPV6, addresses, g, count, 4) >> 8;
        ((lanes *)search.bounds)[g] = key + SF_BOUND_BIAS;
    }
    search.taller[0] = search.taller[1] = 0;
    FOR_EACH_GROUP(g, group_count) {
        struct entries second = fetch(sf_trie_words(), firsts[g].high + (bytes[g] >> 8 & 0xff));
        shorter[g] = inherit(firsts[g].low, second.low);
        ((lanes *)search.links)[g] = second.high;
        search.taller[0] |= set_of(second.high, SF_HEIGHT_BITS) << g * LANES;
        search.taller[1] |= set_of(second.high, SF_TALLEST) << g * LANES;
    }
    sf_search_trees(&search, count, rank);
    FOR_EACH_GROUP(g, group_count) {
        lanes found = inherit(shorter[g], ((lanes *)search.links)[g]);
        found = if_at_most(lane_numbers() + 1, all(lanes_in(g, count)), found & UINT16_MAX);
        store_hops(hops + g * LANES, found, lanes_in(g, count));
        marks |= found;
    }
    return has_any(marks, SF_MARK);
}

VECTOR bool search(const struct sf_family_table *const *tables, const struct sf_ranges *shared,
                   const void *addresses, uint16_t *hops, unsigned count)
{
    if (count == SF_WALK_BATCH)
        return search_groups(GROUPS, tables, shared, addresses, hops, SF_WALK_BATCH);
    if (count <= SF_WALK_BATCH / 2)
        return search_groups(GROUPS / 2, tables, shared, addresses, hops, count);
    return search_groups(GROUPS, tables, shared, addresses, hops, count);
}

#endif
