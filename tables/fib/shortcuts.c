#include "tables/fib/shortcuts.h"

#include <rte_common.h>

#include "tables/memory/grace.h"

#define INDEX_LEVEL 3

static void follow_with_top(struct sf_family_table *table, struct sf_span span)
{
    struct sf_reclaimer *reclaimer = table->trie.nodes.pool->reclaimer;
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

/* The first is made while the table is small, so its routes are soon counted. */
static struct sf_index *make_index(const struct sf_family_table *table)
{
    const struct sf_index *old = table->kept_index;
    if (!sf_grace_has_room(table->trie.nodes.pool->reclaimer, old ? sf_index_bytes(old) : 0))
        return NULL;
    struct sf_index *index = sf_index_create(&table->trie, old);
    for (unsigned store = 0; index && !old && store < SF_HOST_STORE; store++) {
        struct sf_store_reader reader = sf_store_seek(&table->stores[store], (struct sf_span){});
        for (struct sf_stored route; sf_store_read(&reader, &route);)
            sf_index_count(index, route.span, route.hop, 1);
    }
    return index;
}

static void follow_with_index(struct sf_family_table *table, struct sf_span span)
{
    size_t prefixes = table->routes - table->routes_of_length[32];
    struct sf_index *old = table->kept_index, *index = old;
    if (prefixes < SF_PREFIXES_FOR_INDEX / 4)
        index = NULL;
    else if (old ? sf_index_has_wrong_width(old) : prefixes >= SF_PREFIXES_FOR_INDEX)
        index = make_index(table) ?: old;
    if (index)
        sf_index_refresh(index, &table->trie, span);
    table->kept_index = index;

    const struct sf_index *shown = index && sf_index_is_useful(index) ? index : &sf_no_index;
    if (SF_LOAD(&table->index) != shown)
        SF_STORE(&table->index, shown);
    if (old && old != index) {
        sf_reclaimer_retire(table->trie.nodes.pool->reclaimer, &old->retired, sf_index_bytes(old),
                            sf_index_release);
        sf_reclaimer_poll(table->trie.nodes.pool->reclaimer);
    }
}

static size_t ranges_bytes(const struct sf_ranges *ranges)
{
    return sizeof(*ranges) + ranges->pool.bytes;
}

static void follow_with_ranges(struct sf_family_table *table, struct sf_span span)
{
    struct sf_reclaimer *reclaimer = table->trie.nodes.pool->reclaimer;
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
    const struct sf_index *index = table->kept_index;
    if (index)
        __builtin_prefetch(sf_index_cell(index, index->wide, span.address >> 96));
    if (SF_LOAD(&table->ranges))
        sf_ranges_prefetch(SF_LOAD(&table->ranges), span.address);
    uint64_t entry = SF_LOAD(&top->entries[span.address >> 112]);
    unsigned level = SF_TOP_LEVEL;
    for (; level + 1 < sf_level_of(span.length) && sf_link_of(entry); level++)
        entry = sf_descend(entry, sf_byte_of(span.address, level));
    sf_prefetch_child(entry, sf_byte_of(span.address, level));
}

void sf_shortcuts_follow(struct sf_family_table *table, struct sf_span span)
{
    follow_with_top(table, span);
    if (table->family == SF_IPV4)
        follow_with_index(table, span);
    else
        follow_with_ranges(table, span);
    /* Only now are the nodes that the change replaced out of readers' reach. */
    sf_pool_collect(table->trie.nodes.pool);
}

/* At most so many send lookups from the index to the trie, each to one line of INDEX_LEVEL. */
static size_t routes_past_index(const struct sf_family_table *table)
{
    const struct sf_index *index = table->kept_index;
    size_t routes = index->census.prefixes - index->prefixes_covered;
    for (unsigned length = 8 * INDEX_LEVEL + 1; length < 32; length++)
        routes += table->routes_of_length[length];
    return routes + (index->wide ? 0 : index->census.misfits);
}

void sf_shortcuts_measure(const struct sf_family_table *table, struct sf_fib_stats *stats)
{
    const struct sf_index *index = table->kept_index;
    bool has_top = SF_LOAD(&table->top), has_index = SF_LOAD(&table->index) == index;
    for (unsigned level = 0; level < SF_LEVELS; level++) {
        size_t bytes = table->trie.nodes.bytes[level];
        size_t reached = has_top && level <= SF_TOP_LEVEL ? 0 : bytes;
        if (level == INDEX_LEVEL && has_index)
            reached = RTE_MIN(bytes, routes_past_index(table) * SF_CACHE_LINE);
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
    if (index) {
        size_t reached = has_index ? sf_index_lookup_bytes(index) : 0;
        stats->lookup_bytes += reached;
        stats->store_bytes += sf_index_bytes(index) - reached;
    }
}

void sf_shortcuts_destroy(struct sf_family_table *table)
{
    if (SF_LOAD(&table->top))
        sf_top_release(&SF_LOAD(&table->top)->retired);
    if (SF_LOAD(&table->ranges))
        sf_ranges_release(&SF_LOAD(&table->ranges)->retired);
    if (table->kept_index)
        sf_index_release(&table->kept_index->retired);
}
