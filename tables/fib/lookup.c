/* A route lookup: the index or ranges if there are any, then the trie, then the hosts. Each step is
 * taken by all the addresses of a run that need it. */
#include <rte_common.h>

#include "tables/cuckoo_private.h"
#include "tables/fib/walk.h"
#include "tables/fib_private.h"

#define RUN 256

static_assert(RUN - 1 <= UINT8_MAX, "a position in a run fits in a byte");

/* Up to RUN addresses, with a table for each or one for all. */
struct run {
    const struct sf_family_table *const *tables;
    bool each;
    enum sf_family family;
    const char *addresses;
    size_t count;
};

/* Some of a run's addresses, as a run of their own. */
struct part {
    struct run run;
    uint8_t positions[RUN];
    const struct sf_family_table *tables[RUN];
    alignas(SF_CACHE_LINE) char addresses[RUN * SF_KEY_128];
};

SF_INLINE size_t width_of(struct run run)
{
    return sf_family_bits(run.family) / 8;
}

/* A bit for each of up to 64 hops that, under the mask, is a mark. It takes four to a word. */
SF_INLINE uint64_t marks_among(const uint16_t *hops, size_t count, uint16_t mask)
{
    const uint64_t ones = 0x0001000100010001, top_bits_together = 0x0000200040008001;
    uint64_t set = 0;
    for (size_t i = count / 4 * 4; i < count; i++)
        set |= (uint64_t)((hops[i] & mask) == SF_MARK) << i;
    for (size_t i = 0; i + 4 <= count; i += 4) {
        uint64_t four;
        memcpy(&four, hops + i, sizeof(four));
        uint64_t with_hops = (four & (mask & SF_MAX_HOP) * ones) + SF_MAX_HOP * ones;
        set |= (four & ~with_hops & SF_MARK * ones) * top_bits_together >> 60 << i;
    }
    return set;
}

/* Picks those addresses. It goes through sets, where a branch for each address would often fail. */
SF_INLINE void pick(struct part *part, struct run run, const uint16_t *hops, uint16_t mask)
{
    size_t count = 0;
    for (size_t start = 0; start < run.count; start += 64) {
        uint64_t rest = marks_among(hops + start, RTE_MIN(run.count - start, (size_t)64), mask);
        for (; rest; rest &= rest - 1, count++) {
            size_t i = part->positions[count] = start + __builtin_ctzll(rest);
            memcpy(part->addresses + count * width_of(run), run.addresses + i * width_of(run),
                   width_of(run));
            if (run.each)
                part->tables[count] = run.tables[i];
        }
    }
    part->run = (struct run){run.each ? part->tables : run.tables, run.each, run.family,
                             part->addresses, count};
}

SF_INLINE enum sf_vector vector_for(struct run run)
{
    return run.count >= SF_FEWEST_FOR_BATCH ? run.tables[0]->vector : SF_SCALAR;
}

#ifdef __x86_64__
static sf_walk *const walks[] = {sf_walk_scalar, sf_walk_avx2, sf_walk_avx512};
static sf_searcher *const searchers[] = {sf_search_scalar, sf_search_avx2, sf_search_avx512};
#else
static sf_walk *const walks[] = {sf_walk_scalar};
static sf_searcher *const searchers[] = {sf_search_scalar};
#endif

/* Each of these two returns whether any hop has a mark. */

SF_INLINE bool ask_trie(struct run run, uint16_t *hops)
{
    bool marked = false;
    for (size_t i = 0; i < run.count; i += SF_WALK_BATCH)
        marked |= walks[vector_for(run)](run.tables + (run.each ? i : 0), run.each, run.family,
                                         run.addresses + i * width_of(run), hops + i,
                                         RTE_MIN(run.count - i, (size_t)SF_WALK_BATCH));
    return marked;
}

SF_INLINE bool ask_ranges(struct run run, const struct sf_ranges *shared, uint16_t *hops)
{
    bool marked = false;
    for (size_t i = 0; i < run.count; i += SF_WALK_BATCH)
        marked |= searchers[vector_for(run)](run.tables + (run.each ? i : 0), shared,
                                             run.addresses + i * SF_KEY_128, hops + i,
                                             RTE_MIN(run.count - i, (size_t)SF_WALK_BATCH));
    return marked;
}

/* Likewise, for the addresses whose hops, under the mask, are a mark. */
SF_INLINE bool ask_trie_for_some(struct run run, uint16_t *hops, uint16_t mask)
{
    struct part part;
    uint16_t found[RUN];
    pick(&part, run, hops, mask);
    bool marked = ask_trie(part.run, found);
    for (size_t i = 0; i < part.run.count; i++)
        hops[part.positions[i]] = found[i];
    return marked;
}

/* Takes the marks off, and gives hosts their own hops. */
SF_INLINE void ask_hosts(struct run run, uint16_t *hops)
{
    struct part part;
    uint32_t values[RUN];
    pick(&part, run, hops, SF_MARK);
    if (run.each) {
        const struct sf_cuckoo *hosts[RUN];
        for (size_t i = 0; i < part.run.count; i++)
            hosts[i] = SF_LOAD(&part.tables[i]->hosts);
        sf_cuckoo_get_each(hosts, part.addresses, values, part.run.count);
    } else if (part.run.count == 1) {
        values[0] = sf_cuckoo_get(SF_LOAD(&run.tables[0]->hosts), part.addresses);
    } else if (part.run.count) {
        sf_cuckoo_get_batch(SF_LOAD(&run.tables[0]->hosts), part.addresses, values, part.run.count);
    }
    for (size_t i = 0; i < part.run.count; i++) {
        uint16_t *hop = &hops[part.positions[i]];
        *hop = (values[i] == SF_NO_VALUE ? *hop : values[i]) & SF_MAX_HOP;
    }
}

/* Whether any cell is not simply its address's hop. */
SF_INLINE bool read_cells(const struct sf_index *index, bool wide, const uint32_t *addresses,
                          uint16_t *hops, size_t count)
{
    const void *cells[RUN];
    /* Nothing waits for a prefetch, so more of these misses overlap than loads' would. */
#pragma GCC unroll 8
    for (size_t i = 0; i < count; i++)
        __builtin_prefetch(cells[i] = sf_index_cell(index, wide, addresses[i]));
    int32_t seen = 0;
#pragma GCC unroll 8
    for (size_t i = 0; i < count; i++) {
        int32_t cell = sf_cell_read(cells[i], wide);
        hops[i] = cell;
        seen |= cell - 1;
    }
    return seen < 0;
}

/* A cell as a hop and a mark. One that asks the trie becomes a mark with no hop. */
SF_INLINE uint16_t decode(uint16_t cell, bool wide)
{
    return cell == (uint16_t)SF_ASK_TRIE ? SF_MARK : cell & (SF_MARK | sf_most_in_cell(wide));
}

/* Does what decoded cells have left to do. */
SF_INLINE void follow_cells(struct run run, const struct sf_index *const *indexes, uint16_t *hops)
{
    uint16_t blank = 0, asking = 0, seen = 0;
    for (size_t i = 0; i < run.count; i++) {
        blank |= hops[i] == SF_NO_HOP;
        asking |= hops[i] == SF_MARK;
        seen |= hops[i];
    }
    for (size_t i = 0; blank && i < run.count; i++) {
        unsigned first_byte = sf_address_byte(SF_IPV4, run.addresses, i, 0);
        uint16_t shorter = SF_LOAD(&indexes[run.each ? i : 0]->short_hops[first_byte]);
        hops[i] |= shorter & -(hops[i] == SF_NO_HOP);
    }
    if (asking)
        ask_trie_for_some(run, hops, UINT16_MAX);
    if (seen & SF_MARK)
        ask_hosts(run, hops);
}

/* The steps that most bursts do not need are functions of their own, to keep their large stack
 * frames out of the way. */

static __rte_noinline void follow_cells_of_one(const struct sf_family_table *table,
                                               const struct sf_index *index,
                                               const uint32_t *addresses, uint16_t *hops,
                                               size_t count)
{
    const bool wide = index->wide;
    for (size_t i = 0; i < count; i++)
        hops[i] = decode(hops[i], wide);
    follow_cells((struct run){&table, false, SF_IPV4, (const char *)addresses, count}, &index,
                 hops);
}

static __rte_noinline void follow_ranges_of_one(const struct sf_family_table *table,
                                                const void *addresses, uint16_t *hops, size_t count)
{
    struct run run = {&table, false, SF_IPV6, addresses, count};
    if (ask_trie_for_some(run, hops, SF_MARK))
        ask_hosts(run, hops);
}

static __rte_noinline void ask_hosts_of_one(const struct sf_family_table *table,
                                            const void *addresses, uint16_t *hops, size_t count)
{
    if (table->family == SF_IPV4)
        ask_hosts((struct run){&table, false, SF_IPV4, addresses, count}, hops);
    else
        ask_hosts((struct run){&table, false, SF_IPV6, addresses, count}, hops);
}

SF_INLINE void look_up_in_one(const struct sf_fib *fib, enum sf_family family,
                              const void *addresses, uint16_t *hops, size_t count)
{
    const struct sf_family_table *table = &fib->families[sf_family_index(family)];
    const struct sf_index *index = family == SF_IPV4 ? SF_LOAD(&table->index) : &sf_no_index;
    const struct sf_ranges *ranges = family == SF_IPV6 ? SF_LOAD(&table->ranges) : NULL;
    struct run run = {&table, false, family, addresses, count};
    if (index != &sf_no_index) {
        if (index->wide ? read_cells(index, true, addresses, hops, count)
                        : read_cells(index, false, addresses, hops, count))
            follow_cells_of_one(table, index, addresses, hops, count);
    } else if (ranges) {
        if (ask_ranges(run, ranges, hops))
            follow_ranges_of_one(table, addresses, hops, count);
    } else if (ask_trie(run, hops)) {
        ask_hosts_of_one(table, addresses, hops, count);
    }
}

SF_INLINE void look_up_in_each(const struct sf_fib *const *fibs, enum sf_family family,
                               const void *addresses, uint16_t *hops, size_t count)
{
    const struct sf_family_table *tables[RUN];
    const struct sf_index *indexes[RUN];
    size_t large = 0;
    for (size_t i = 0; i < count; i++) {
        tables[i] = &fibs[i]->families[sf_family_index(family)];
        if (family == SF_IPV4)
            large += (indexes[i] = SF_LOAD(&tables[i]->index)) != &sf_no_index;
        else
            large += SF_LOAD(&tables[i]->ranges) != NULL;
    }
    struct run run = {tables, true, family, addresses, count};
    /* The trie costs as much for a few lanes as for all, so shortcuts pay only if most have one. */
    if (large * 2 <= count) {
        if (ask_trie(run, hops))
            ask_hosts(run, hops);
    } else if (family == SF_IPV4) {
        for (size_t i = 0; i < count; i++) {
            const bool wide = indexes[i]->wide;
            const void *cell = sf_index_cell(indexes[i], wide, ((const uint32_t *)addresses)[i]);
            hops[i] = decode(sf_cell_read(cell, wide), wide);
        }
        follow_cells(run, indexes, hops);
    } else if (ask_ranges(run, NULL, hops) && ask_trie_for_some(run, hops, SF_MARK)) {
        ask_hosts(run, hops);
    }
}

void sf_fib_lookup4(const struct sf_fib *fib, const uint32_t *addresses, uint16_t *hops,
                    unsigned count)
{
    for (size_t i = 0; i < count; i += RUN)
        look_up_in_one(fib, SF_IPV4, addresses + i, hops + i, RTE_MIN(count - i, (size_t)RUN));
}

void sf_fib_lookup6(const struct sf_fib *fib, const void *addresses, uint16_t *hops, unsigned count)
{
    for (size_t i = 0; i < count; i += RUN)
        look_up_in_one(fib, SF_IPV6, (const char *)addresses + i * SF_KEY_128, hops + i,
                       RTE_MIN(count - i, (size_t)RUN));
}

void sf_fib_lookup4_each(const struct sf_fib *const *fibs, const uint32_t *addresses,
                         uint16_t *hops, unsigned count)
{
    for (size_t i = 0; i < count; i += RUN)
        look_up_in_each(fibs + i, SF_IPV4, addresses + i, hops + i,
                        RTE_MIN(count - i, (size_t)RUN));
}

void sf_fib_lookup6_each(const struct sf_fib *const *fibs, const void *addresses, uint16_t *hops,
                         unsigned count)
{
    for (size_t i = 0; i < count; i += RUN)
        look_up_in_each(fibs + i, SF_IPV6, (const char *)addresses + i * SF_KEY_128, hops + i,
                        RTE_MIN(count - i, (size_t)RUN));
}
