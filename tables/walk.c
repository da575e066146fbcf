/* The walk for any processor. */
#include "tables/walk.h"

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
