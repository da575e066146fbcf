/* The walk with an address in each lane of a column, written once. */
#ifndef SF_TABLES_FIB_WALK_VECTOR_H
#define SF_TABLES_FIB_WALK_VECTOR_H

#include <rte_common.h>

#include "tables/columns/columns.h"
#include "tables/fib/walk.h"

#define GROUPS (SF_WALK_BATCH / SF_LANES)
#define FOR_EACH_GROUP(g, groups) _Pragma("GCC unroll 4") for (size_t g = 0; (g) < (groups); (g)++)

struct entries {
    sf_column low, high;
};

struct group {
    struct entries at;
    sf_column hops, marks; /* the last entry that had a hop, and the union of all */
    sf_column bytes;       /* the next few of the address, from the top */
};

/* The file that includes this defines these four, for its instruction set. */

/* The low and high halves of those words, each word read whole. */
SF_VECTOR struct entries fetch(const _Atomic uint64_t *words, sf_column numbers);
/* Zero past `count`, and reading nothing there. */
SF_VECTOR sf_column load_ipv4(const char *addresses, unsigned count);
/* Likewise, the nth 32 bits of each address, in host byte order. */
SF_VECTOR sf_column load_ipv6(const char *addresses, unsigned count, unsigned n);
SF_VECTOR void store_hops(uint16_t *hops, sf_column values, unsigned count);

/* sf_window_place, sf_entry_at and sf_inherit. A lane with no link reads word 0, and stays as it
 * is. */
SF_VECTOR void descend(struct group *group, const _Atomic uint64_t *words)
{
    sf_column link = group->at.high, window = group->at.low;
    sf_column slot = (group->bytes >> 24) - (window >> SF_FIRST_SHIFT & 0xff);
    sf_column number = (link & ~SF_QUARTERS) + (slot >> (link & 2));
    struct entries word = fetch(words, sf_if_at_most(slot, window >> SF_LAST_SHIFT, number));

    sf_column quarter = slot & link;
    sf_column entry = sf_if_any(quarter, 2, word.high, word.low) >> (quarter << 4 & 16);
    group->at.high = sf_if_any(link, SF_QUARTERS, sf_all(0), word.high);
    group->at.low = sf_if_any(link, SF_QUARTERS, sf_all(0), word.low);
    group->hops = sf_if_any(entry, SF_MAX_HOP, entry, group->hops);
    group->marks |= entry;
    group->bytes <<= 8;
}

SF_VECTOR unsigned lanes_in(size_t group, unsigned count)
{
    return count <= group * SF_LANES ? 0 : RTE_MIN(count - group * SF_LANES, (size_t)SF_LANES);
}

SF_VECTOR sf_column load_bytes(enum sf_family family, const char *addresses, size_t group,
                               unsigned count, unsigned level)
{
    if (family == SF_IPV4)
        return load_ipv4(addresses + group * SF_LANES * 4, lanes_in(group, count));
    return load_ipv6(addresses + group * SF_LANES * 16, lanes_in(group, count), level / 4);
}

/* Brings each group to SF_TOP_LEVEL, in one table. */
SF_VECTOR void start_in_one(struct group *groups, size_t group_count,
                            const struct sf_family_table *table, const _Atomic uint64_t *words)
{
    const struct sf_top *top = SF_LOAD(&table->top);
    if (top) {
        FOR_EACH_GROUP(g, group_count) {
            groups[g].at = fetch(top->entries, groups[g].bytes >> 16);
            groups[g].hops = groups[g].marks = groups[g].at.low;
            groups[g].bytes <<= 16;
        }
        return;
    }
    uint64_t root = SF_LOAD(&table->trie.root);
    FOR_EACH_GROUP(g, group_count) {
        groups[g].at = (struct entries){sf_all(root), sf_all(sf_link_of(root))};
        groups[g].hops = groups[g].marks = groups[g].at.low;
    }
    for (unsigned level = 0; level < SF_TOP_LEVEL; level++)
        FOR_EACH_GROUP(g, group_count)
            descend(&groups[g], words);
}

/* A value for each address, written one by one and read by vectors. */
union column {
    sf_column groups[GROUPS];
    uint32_t each[SF_WALK_BATCH];
};

/* Likewise, in a table for each address. Lanes that start in a top wait for the others. */
SF_VECTOR void start_in_each(struct group *groups, size_t group_count,
                             const struct sf_family_table *const *tables, enum sf_family family,
                             const void *addresses, unsigned count, const _Atomic uint64_t *words)
{
    union column lows = {0}, highs = {0}, topped = {0};
    uint32_t with_tops = 0;
    for (size_t i = count; i-- > 0;) {
        uint64_t root = SF_LOAD(&tables[i]->trie.root);
        lows.each[i] = root;
        highs.each[i] = sf_link_of(root);
        with_tops = 2 * with_tops + (SF_LOAD(&tables[i]->top) != NULL);
    }
    unsigned rooted = count;
    for (; with_tops; with_tops &= with_tops - 1) {
        size_t i = __builtin_ctz(with_tops);
        const struct sf_top *top = SF_LOAD(&tables[i]->top);
        uint64_t entry = sf_first_entry(tables[i], top, family, addresses, i);
        lows.each[i] = entry;
        highs.each[i] = sf_link_of(entry);
        rooted -= topped.each[i] = top != NULL;
    }
    FOR_EACH_GROUP(g, group_count) {
        groups[g].at.low = sf_if_any(topped.groups[g], 1, sf_all(0), lows.groups[g]);
        groups[g].at.high = sf_if_any(topped.groups[g], 1, sf_all(0), highs.groups[g]);
        groups[g].hops = groups[g].marks = lows.groups[g];
    }
    for (unsigned level = 0; level < SF_TOP_LEVEL && rooted; level++) {
        FOR_EACH_GROUP(g, group_count) {
            descend(&groups[g], words);
        }
    }
    FOR_EACH_GROUP(g, group_count) {
        groups[g].at.low = sf_if_any(topped.groups[g], 1, lows.groups[g], groups[g].at.low);
        groups[g].at.high = sf_if_any(topped.groups[g], 1, highs.groups[g], groups[g].at.high);
        groups[g].bytes <<= rooted ? 0 : 16;
    }
}

SF_VECTOR sf_column found_by(struct group group)
{
    return (group.hops & SF_MAX_HOP) | (group.marks & SF_MARK);
}

/* Compact nodes are left to the scalar walk. */
SF_VECTOR bool hand_over(const struct group *groups, size_t group_count, unsigned level,
                         const void *addresses, uint16_t *hops, unsigned count)
{
    union column lows, highs;
    FOR_EACH_GROUP(g, group_count) {
        lows.groups[g] = (groups[g].at.low & ~(uint32_t)UINT16_MAX) | found_by(groups[g]);
        highs.groups[g] = groups[g].at.high;
    }
    uint64_t entries[SF_WALK_BATCH];
    for (size_t i = 0; i < group_count * SF_LANES; i++)
        entries[i] = (uint64_t)highs.each[i] << SF_LINK_SHIFT | lows.each[i];
    return sf_walk_on(entries, level, addresses, hops, count);
}

SF_VECTOR bool walk_groups(size_t group_count, const struct sf_family_table *const *tables,
                           bool each, enum sf_family family, const void *addresses, uint16_t *hops,
                           unsigned count)
{
    const _Atomic uint64_t *words = sf_trie_words();
    struct group groups[GROUPS];
    FOR_EACH_GROUP(g, group_count)
        groups[g].bytes = load_bytes(family, addresses, g, count, 0);
    if (each)
        start_in_each(groups, group_count, tables, family, addresses, count, words);
    else
        start_in_one(groups, group_count, tables[0], words);

    for (unsigned level = SF_TOP_LEVEL; level < sf_family_bits(family) / 8; level++) {
        sf_column links = sf_all(0);
        FOR_EACH_GROUP(g, group_count)
            links |= groups[g].at.high;
        if (!sf_has_any(links, UINT32_MAX))
            break;
        if (family == SF_IPV6 && sf_has_any(links, SF_COMPACT))
            return hand_over(groups, group_count, level, addresses, hops, count);
        FOR_EACH_GROUP(g, group_count) {
            if (level % 4 == 0)
                groups[g].bytes = load_bytes(family, addresses, g, count, level);
            descend(&groups[g], words);
        }
    }

    sf_column marks = sf_all(0);
    FOR_EACH_GROUP(g, group_count) {
        marks |= groups[g].marks;
        store_hops(hops + g * SF_LANES, found_by(groups[g]), lanes_in(g, count));
    }
    return sf_has_any(marks, SF_MARK);
}

/* The numbers of groups are constants, so that groups stay in registers. */
SF_VECTOR bool walk_family(const struct sf_family_table *const *tables, bool each,
                           enum sf_family family, const void *addresses, uint16_t *hops,
                           unsigned count)
{
    if (count <= SF_WALK_BATCH / 2)
        return walk_groups(GROUPS / 2, tables, each, family, addresses, hops, count);
    return walk_groups(GROUPS, tables, each, family, addresses, hops, count);
}

SF_VECTOR bool walk(const struct sf_family_table *const *tables, bool each, enum sf_family family,
                    const void *addresses, uint16_t *hops, unsigned count)
{
    if (family == SF_IPV4)
        return walk_family(tables, each, SF_IPV4, addresses, hops, count);
    return walk_family(tables, each, SF_IPV6, addresses, hops, count);
}

#endif
