/* The walk for any processor. */
#include "tables/search.h"

SF_INLINE bool walk(const struct sf_family_table *const *tables, bool each, enum sf_family family,
                    const void *addresses, uint16_t *hops, unsigned count)
{
    /* The addresses that have further to go, listed by counting where a branch would often fail. */
    struct walker {
        uint64_t entry;
        unsigned position, level;
    } walkers[SF_WALK_BATCH];
    unsigned walking = 0, seen = 0;
    for (unsigned i = 0; i < count; i++) {
        const struct sf_family_table *table = tables[each ? i : 0];
        const struct sf_top *top = SF_LOAD(&table->top);
        uint64_t entry = sf_first_entry(table, top, family, addresses, i);
        seen |= hops[i] = entry;
        walkers[walking] = (struct walker){entry, i, top ? SF_TOP_LEVEL : 0};
        walking += sf_link_of(entry) != 0;
    }
    while (walking > 0) {
        unsigned left = 0;
        for (unsigned i = 0; i < walking; i++) {
            struct walker at = walkers[i];
            unsigned byte = sf_address_byte(family, addresses, at.position, at.level++);
            at.entry = sf_inherit(at.entry, sf_entry_at(sf_place_of(at.entry, byte)));
            seen |= hops[at.position] = at.entry;
            walkers[left] = at;
            left += sf_link_of(at.entry) != 0;
        }
        walking = left;
    }
    return seen & SF_MARK;
}

bool sf_walk_scalar(const struct sf_family_table *const *tables, bool each, enum sf_family family,
                    const void *addresses, uint16_t *hops, unsigned count)
{
    if (family == SF_IPV4)
        return walk(tables, each, SF_IPV4, addresses, hops, count);
    return walk(tables, each, SF_IPV6, addresses, hops, count);
}

static inline size_t rank(const int32_t *bounds, size_t count, int32_t bound)
{
    return sf_rank(bounds, count, bound);
}

bool sf_search_scalar(const struct sf_family_table *const *tables, const struct sf_ranges *shared,
                      const void *addresses, uint16_t *hops, unsigned count)
{
    struct sf_search search;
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
