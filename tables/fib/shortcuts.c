#include "tables/fib/shortcuts.h"

#include <rte_common.h>

#include "tables/memory/grace.h"

/* Between two tries at an index, so that failed ones add little to the cost of a change. */
#define INDEX_PAUSE 65536
#define INDEX_LEVEL 3

static void follow_with_top(struct sf_family_table *table, struct sf_span span)
{
    struct sf_reclaimer *reclaimer = table->trie.pool->reclaimer;
    struct sf_top *top = SF_LOAD(&table->top);
    if (!top) {
        if (table->routes >= SF_ROUTES_FOR_TOP && sf_grace_has_room(reclaimer, sizeof(*top)))
            SF_STORE(&table->top, sf_top_create(&table->trie));
    } else if (table->routes >= SF_ROUTES_FOR_TOP / 4) {
        sf_top_refresh(top, &table->trie, span);
    } else {
        SF_STORE(&table->top, NULL);
        sf_reclaimer_retire(reclaimer, &top->retired, sizeof(*top), sf_top_release);
    }
}

static void try_index(struct sf_family_table *table)
{
    bool has_room = sf_grace_has_room(table->trie.pool->reclaimer, sf_index_bytes());
    struct sf_index *index = has_room ? sf_index_create(&table->trie) : NULL;
    if (index)
        SF_STORE(&table->index, index);
    else
        table->index_pause = INDEX_PAUSE;
}

static void follow_with_index(struct sf_family_table *table, struct sf_span span)
{
    size_t prefixes = table->routes - table->routes_of_length[32];
    struct sf_index *index = SF_LOAD(&table->index);
    if (index == &sf_no_index) {
        if (table->index_pause)
            table->index_pause--;
        else if (prefixes >= SF_PREFIXES_FOR_INDEX)
            try_index(table);
        return;
    }
    sf_index_refresh(index, &table->trie, span);
    if (!sf_index_is_useful(index))
        table->index_pause = INDEX_PAUSE;
    else if (prefixes >= SF_PREFIXES_FOR_INDEX / 4)
        return;
    SF_STORE(&table->index, (struct sf_index *)&sf_no_index);
    sf_reclaimer_retire(table->trie.pool->reclaimer, &index->retired, sf_index_bytes(),
                        sf_index_release);
    sf_reclaimer_poll(table->trie.pool->reclaimer);
}

static size_t ranges_bytes(const struct sf_ranges *ranges)
{
    return sizeof(*ranges) + ranges->pool.bytes;
}

static void follow_with_ranges(struct sf_family_table *table, struct sf_span span)
{
    struct sf_reclaimer *reclaimer = table->trie.pool->reclaimer;
    struct sf_ranges *ranges = SF_LOAD(&table->ranges);
    if (!ranges) {
        if (table->short_routes >= SF_PREFIXES_FOR_RANGES &&
            sf_grace_has_room(reclaimer, sizeof(*ranges)))
            SF_STORE(&table->ranges, sf_ranges_create(&table->trie));
    } else if (table->short_routes >= SF_PREFIXES_FOR_RANGES / 4) {
        sf_ranges_refresh(ranges, &table->trie, span);
    } else {
        SF_STORE(&table->ranges, NULL);
        sf_reclaimer_retire(reclaimer, &ranges->retired, ranges_bytes(ranges), sf_ranges_release);
    }
}

void sf_shortcuts_prefetch(const struct sf_family_table *table, struct sf_span span)
{
    const struct sf_top *top = SF_LOAD(&table->top);
    if (!top)
        return;
    const struct sf_index *index = SF_LOAD(&table->index);
    if (span.address >> 104 < SF_LOAD(&index->built))
        __builtin_prefetch((const void *)&index->codes[span.address >> 104]);
    if (SF_LOAD(&table->ranges))
        sf_ranges_prefetch(SF_LOAD(&table->ranges), span.address);
    uint64_t entry = SF_LOAD(&top->entries[span.address >> 112]);
    unsigned level = SF_TOP_LEVEL;
    for (; level + 1 < sf_level_of(span.length) && sf_link_of(entry); level++)
        entry = sf_descend(entry, sf_byte_of(span.address, level));
    __builtin_prefetch((const void *)sf_place_of(entry, sf_byte_of(span.address, level)).word);
}

void sf_shortcuts_follow(struct sf_family_table *table, struct sf_span span)
{
    follow_with_top(table, span);
    if (table->family == SF_IPV4)
        follow_with_index(table, span);
    else
        follow_with_ranges(table, span);
    /* Only now are the nodes that the change replaced out of readers' reach. */
    sf_pool_collect(table->trie.pool);
}

void sf_shortcuts_measure(const struct sf_family_table *table, struct sf_fib_stats *stats)
{
    const struct sf_index *index = SF_LOAD(&table->index);
    bool has_top = SF_LOAD(&table->top);
    for (unsigned level = 0; level < SF_LEVELS; level++) {
        size_t bytes = table->trie.bytes[level];
        size_t reached = has_top && level <= SF_TOP_LEVEL ? 0 : bytes;
        if (level == INDEX_LEVEL && SF_LOAD(&index->built) == SF_INDEX_SLOTS)
            reached = RTE_MIN(bytes, index->slots_asking_trie * SF_CACHE_LINE);
        stats->lookup_bytes += reached;
        stats->store_bytes += bytes - reached;
    }
    if (has_top)
        stats->lookup_bytes += sizeof(struct sf_top);
    const struct sf_ranges *ranges = SF_LOAD(&table->ranges);
    if (ranges) {
        stats->lookup_bytes += sizeof(*ranges) + ranges->pool.used_bytes;
        stats->store_bytes += ranges->pool.bytes - ranges->pool.used_bytes;
    }
    if (index != &sf_no_index) {
        size_t reached = sizeof(*index) + SF_LOAD(&index->built);
        stats->lookup_bytes += reached;
        stats->store_bytes += sf_index_bytes() - reached;
    }
}

void sf_shortcuts_destroy(struct sf_family_table *table)
{
    if (SF_LOAD(&table->top))
        sf_top_release(&SF_LOAD(&table->top)->retired);
    if (SF_LOAD(&table->ranges))
        sf_ranges_release(&SF_LOAD(&table->ranges)->retired);
    if (SF_LOAD(&table->index) != &sf_no_index)
        sf_index_release(&SF_LOAD(&table->index)->retired);
}
