/* The walk of a trie and the search of ranges, for any processor. */
#include "tables/fib/search.h"

/* Takes the entries, which are of `level`, to the ends of their ways. */
SF_INLINE bool walk_on(uint64_t *entries, unsigned level, enum sf_family family,
                       const void *addresses, uint16_t *hops, unsigned count)
{
    uint32_t walking = 0; /* a set, where a branch for each address would often fail */
    for (size_t i = 0; i < count; i++)
        walking |= (uint32_t)(sf_link_of(entries[i]) != 0) << i;
    for (; walking; level++) {
        for (uint32_t rest = walking; rest; rest &= rest - 1) {
            size_t i = __builtin_ctz(rest);
            sf_prefetch_child(entries[i], sf_address_byte(family, addresses, i, level));
        }
        for (uint32_t rest = walking; rest; rest &= rest - 1) {
            size_t i = __builtin_ctz(rest);
            unsigned byte = sf_address_byte(family, addresses, i, level);
            entries[i] = sf_inherit(entries[i], sf_child_of(entries[i], byte));
            walking ^= (uint32_t)(sf_link_of(entries[i]) == 0) << i;
        }
    }
    unsigned seen = 0;
    for (size_t i = 0; i < count; i++)
        seen |= hops[i] = entries[i];
    return seen & SF_MARK;
}

bool sf_walk_on(uint64_t *entries, unsigned level, const void *addresses, uint16_t *hops,
                unsigned count)
{
    return walk_on(entries, level, SF_IPV6, addresses, hops, count);
}

/* A few addresses have few misses to overlap, so what counts is the time from one load to the next.
 * The processor guesses these branches, where it would wait for sf_window_place's arithmetic. */
SF_INLINE uint16_t walk_alone(uint64_t entry, enum sf_family family, const void *addresses,
                              size_t i)
{
    uint16_t found = entry;
    for (unsigned level = SF_TOP_LEVEL; sf_link_of(entry); level++) {
        unsigned byte = sf_address_byte(family, addresses, i, level);
        size_t slot = byte - sf_window_first(entry);
        if (sf_kind_of(entry) == 0 && byte >= sf_window_first(entry) && byte < sf_window_end(entry))
            entry = SF_LOAD(sf_trie_words() + sf_link_of(entry) + slot);
        else
            entry = sf_child_of(entry, byte);
        found = sf_inherit(found, entry);
    }
    return found;
}

SF_INLINE bool walk(const struct sf_family_table *const *tables, bool each, enum sf_family family,
                    const void *addresses, uint16_t *hops, unsigned count)
{
    uint64_t entries[SF_WALK_BATCH];
    for (size_t i = 0; i < count; i++) {
        const struct sf_family_table *table = tables[each ? i : 0];
        const struct sf_top *top = SF_LOAD(&table->top);
        entries[i] = sf_first_entry(table, top, family, addresses, i);
        for (unsigned level = 0; !top && level < SF_TOP_LEVEL; level++)
            entries[i] = sf_descend(entries[i], sf_address_byte(family, addresses, i, level));
    }
    if (count < SF_FEWEST_FOR_BATCH) {
        unsigned seen = 0;
        for (size_t i = 0; i < count; i++)
            seen |= hops[i] = walk_alone(entries[i], family, addresses, i);
        return seen & SF_MARK;
    }
    return walk_on(entries, SF_TOP_LEVEL, family, addresses, hops, count);
}

bool sf_walk_scalar(const struct sf_family_table *const *tables, bool each, enum sf_family family,
                    const void *addresses, uint16_t *hops, unsigned count)
{
    if (family == SF_IPV4)
        return walk(tables, each, SF_IPV4, addresses, hops, count);
    return walk(tables, each, SF_IPV6, addresses, hops, count);
}

/* Every processor that DPDK runs on has vectors of four, which the compiler uses for this. */
static inline size_t rank(const int32_t *bounds, size_t count, int32_t bound)
{
    typedef int32_t four __attribute__((vector_size(16), may_alias));
    four below = {0};
#pragma GCC unroll 4
    for (int32_t i = 0; i < (int32_t)count; i += 4)
        below -= (*(const four *)(bounds + i) < bound) & ((four){0, 1, 2, 3} + i < (int32_t)count);
    below += (four){below[2], below[3], below[0], below[1]};
    return (uint32_t)(below[0] + below[1]);
}

bool sf_search_scalar(const struct sf_family_table *const *tables, const struct sf_ranges *shared,
                      const void *addresses, uint16_t *hops, unsigned count)
{
    struct sf_node_search search;
    search.taller[0] = search.taller[1] = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t first =
            sf_ranges_entry(shared ? shared : SF_LOAD(&tables[i]->ranges), addresses, i);
        sf_bits bits = sf_bits_from((const char *)addresses + 16 * i);
        uint64_t second = SF_LOAD(&sf_trie_words()[sf_link_of(first) + sf_byte_of(bits, 2)]);
        hops[i] = sf_inherit(first, second);
        search.links[i] = sf_link_of(second);
        search.bounds[i] = (int32_t)((uint32_t)(bits >> 72) + SF_BOUND_BIAS);
        for (unsigned height = 0; height < SF_TALLEST; height++)
            search.taller[height] |= (uint32_t)((search.links[i] & SF_HEIGHT_BITS) > height) << i;
    }
    sf_search_trees(&search, count, rank);
    unsigned seen = 0;
    for (size_t i = 0; i < count; i++)
        seen |= hops[i] = sf_inherit(hops[i], search.links[i]);
    return seen & SF_MARK;
}
