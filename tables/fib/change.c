/* How a change to a route becomes changes to the store, the trie and the table of hosts. */
#include "tables/fib.h"

#include <errno.h>

#include "tables/fib/hosts.h"
#include "tables/fib/shortcuts.h"

static bool to_span(const struct sf_prefix *prefix, struct sf_span *span)
{
    unsigned family = prefix->address.family;
    if ((family != SF_IPV4 && family != SF_IPV6) || prefix->length > sf_family_bits(family))
        return false;
    sf_bits address = sf_bits_from(prefix->address.bytes);
    *span = sf_span_of(address, prefix->length);
    return span->address == address;
}

static bool is_host(const struct sf_family_table *table, struct sf_span span)
{
    return span.length == sf_family_bits(table->family);
}

static unsigned store_of(const struct sf_family_table *table, struct sf_span span)
{
    return is_host(table, span) ? SF_HOST_STORE : sf_level_of(span.length);
}

static uint16_t hop_of(const struct sf_family_table *table, struct sf_span span)
{
    if (!table->routes_of_length[span.length])
        return SF_NO_HOP;
    return sf_store_get(&table->stores[store_of(table, span)], span);
}

/* The hop of the longest route of the same level that contains `span`, which has none itself. */
static uint16_t inherited_hop(const struct sf_family_table *table, struct sf_span span)
{
    unsigned level = sf_level_of(span.length);
    return level ? sf_store_cover(&table->stores[level], span, 8 * level - 7).hop : SF_NO_HOP;
}

/* Gives the span's entries the hop, but not those under a longer route of their level. */
static void paint(struct sf_family_table *table, struct sf_span span, uint16_t hop)
{
    unsigned level = sf_level_of(span.length), parts = sf_span_parts(span, 8 * level);
    uint16_t hops[SF_MOST_PARTS];
    for (unsigned i = 0; i < parts; i++)
        hops[i] = hop;
    if (parts > 1) {
        /* A route comes after those that contain it, and so paints over them. */
        struct sf_store_reader reader =
            sf_store_seek(&table->stores[level], (struct sf_span){span.address, span.length + 1});
        struct sf_stored inner;
        while (sf_store_read(&reader, &inner) && sf_span_holds(span, inner.span.address)) {
            unsigned first = sf_byte_of(inner.span.address - span.address, level - 1);
            for (unsigned i = 0; i < sf_span_parts(inner.span, 8 * level); i++)
                hops[first + i] = inner.hop;
        }
    }
    sf_trie_paint(&table->trie, span, hops);
}

static int set_prefix(struct sf_family_table *table, struct sf_span span, uint16_t hop, bool is_new)
{
    int error = is_new ? sf_trie_reach(&table->trie, span) : 0;
    if (!error)
        paint(table, span, hop);
    return error;
}

static void count_route(struct sf_family_table *table, struct sf_span span, uint16_t hop,
                        int change)
{
    table->routes += change;
    table->routes_of_length[span.length] += change;
    table->short_routes += span.length <= SF_RANGES_BITS ? change : 0;
    if (table->kept_index)
        sf_index_count(table->kept_index, span, hop, change);
}

int sf_fib_set(struct sf_fib *fib, const struct sf_prefix *prefix, uint16_t hop)
{
    struct sf_span span;
    if (!to_span(prefix, &span) || hop == SF_NO_HOP || hop > SF_MAX_HOP)
        return -EINVAL;
    struct sf_family_table *table = &fib->families[sf_family_index(prefix->address.family)];
    struct sf_store *store = &table->stores[store_of(table, span)];
    sf_shortcuts_prefetch(table, span);
    int replaced = sf_store_put(store, span, hop);
    if (replaced < 0)
        return replaced;

    struct sf_span changed = span;
    int error = is_host(table, span) ? sf_hosts_set(table, span, hop, &changed)
                                     : set_prefix(table, span, hop, !replaced);
    if (error) {
        sf_store_remove(store, span);
    } else {
        count_route(table, span, hop, 1);
        if (replaced)
            count_route(table, span, replaced, -1);
    }
    sf_shortcuts_follow(table, changed);
    return error;
}

int sf_fib_remove(struct sf_fib *fib, const struct sf_prefix *prefix)
{
    struct sf_family_table *table = &fib->families[sf_family_index(prefix->address.family)];
    struct sf_span span;
    if (!to_span(prefix, &span))
        return -ENOENT;
    sf_shortcuts_prefetch(table, span);
    uint16_t hop = sf_store_remove(&table->stores[store_of(table, span)], span);
    if (!hop)
        return -ENOENT;
    count_route(table, span, hop, -1);

    struct sf_span changed = span;
    if (is_host(table, span)) {
        sf_hosts_remove(table, span, &changed);
    } else {
        paint(table, span, inherited_hop(table, span));
        sf_trie_prune(&table->trie, span);
    }
    sf_shortcuts_follow(table, changed);
    return 0;
}

uint16_t sf_fib_get(const struct sf_fib *fib, const struct sf_prefix *prefix)
{
    const struct sf_family_table *table = &fib->families[sf_family_index(prefix->address.family)];
    struct sf_span span;
    return to_span(prefix, &span) ? hop_of(table, span) : SF_NO_HOP;
}

uint16_t sf_fib_match(const struct sf_fib *fib, const struct sf_address *address,
                      struct sf_prefix *matched)
{
    const struct sf_family_table *table = &fib->families[sf_family_index(address->family)];
    if (address->family != table->family)
        return SF_NO_HOP;
    struct sf_span host = sf_span_of(sf_bits_from(address->bytes), sf_family_bits(table->family));
    struct sf_stored found = {host, hop_of(table, host)};
    for (unsigned level = sf_level_of(host.length) + 1; !found.hop && level-- > 0;)
        found = sf_store_cover(&table->stores[level], sf_span_of(host.address, 8 * level),
                               level ? 8 * level - 7 : 0);
    if (found.hop && matched)
        *matched = sf_span_prefix(found.span, table->family);
    return found.hop;
}

struct sf_fib_stats sf_fib_stats(const struct sf_fib *fib, enum sf_family family)
{
    const struct sf_family_table *table = &fib->families[sf_family_index(family)];
    size_t shared = sizeof(*fib) + fib->nodes.bytes - fib->nodes.used_bytes;
    struct sf_fib_stats stats = {.routes = table->routes,
                                 .store_bytes = table->store_pool.bytes + shared / 2};
    if (SF_LOAD(&table->hosts))
        stats.cuckoo = sf_cuckoo_stats(SF_LOAD(&table->hosts));
    stats.lookup_bytes = stats.cuckoo.bytes;
    sf_shortcuts_measure(table, &stats);
    return stats;
}

struct sf_fib *sf_fib_create(struct sf_reclaimer *reclaimer, uint64_t seed)
{
    if (!reclaimer) {
        errno = EINVAL;
        return NULL;
    }
    struct sf_fib *fib = sf_pages_start() ? sf_pages_allocate(sizeof(*fib)) : NULL;
    if (!fib)
        return NULL;
    sf_pool_init(&fib->nodes, reclaimer);
    for (unsigned i = 0; i < 2; i++) {
        struct sf_family_table *table = &fib->families[i];
        atomic_init(&table->index, &sf_no_index);
        table->vector = sf_best_vector();
        table->trie.nodes.pool = &fib->nodes;
        table->family = i == sf_family_index(SF_IPV4) ? SF_IPV4 : SF_IPV6;
        table->seed = seed;
        sf_pool_init(&table->store_pool, reclaimer);
        for (unsigned store = 0; store < SF_STORES; store++)
            table->stores[store] =
                sf_store_make(&table->store_pool,
                              store == SF_HOST_STORE ? sf_family_bits(table->family) : 8 * store);
    }
    return fib;
}

void sf_fib_destroy(struct sf_fib *fib)
{
    if (!fib)
        return;
    for (unsigned i = 0; i < 2; i++) {
        sf_shortcuts_destroy(&fib->families[i]);
        sf_cuckoo_destroy(SF_LOAD(&fib->families[i].hosts));
        sf_pool_destroy(&fib->families[i].store_pool);
    }
    sf_pool_destroy(&fib->nodes);
    sf_pages_free(fib, sizeof(*fib));
}
