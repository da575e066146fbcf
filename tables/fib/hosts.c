#include "tables/fib/hosts.h"

#include <errno.h>

/* A host's mark is on its /24, or in IPv6 its /64, so that few other lookups make a get. Making
 * nodes for that would cost many scattered hosts more than their keys do. So past this number, and
 * an eighth of the prefixes, a mark goes on the last entry that there is: at worst the /16. */
#define HOSTS_WITH_NODES 1024
#define WIDEST_MARK 16

/* As lookups have it: IPv4 in host byte order, and IPv6 as on the wire. */
static struct sf_address key_of(const struct sf_family_table *table, struct sf_span host)
{
    struct sf_address key = sf_span_prefix(host, table->family).address;
    if (table->family == SF_IPV4)
        memcpy(key.bytes, &(uint32_t){host.address >> 96}, sizeof(uint32_t));
    return key;
}

static struct sf_span finest_mark(const struct sf_family_table *table, struct sf_span host)
{
    return sf_span_of(host.address, table->family == SF_IPV4 ? 24 : 64);
}

static int reach_for_mark(struct sf_family_table *table, struct sf_span host)
{
    size_t hosts = table->routes_of_length[host.length];
    bool few = hosts < HOSTS_WITH_NODES + (table->routes - hosts) / 8;
    return sf_trie_reach(&table->trie,
                         few ? finest_mark(table, host) : sf_span_of(host.address, WIDEST_MARK));
}

int sf_hosts_set(struct sf_family_table *table, struct sf_span host, uint16_t hop,
                 struct sf_span *changed)
{
    if (!SF_LOAD(&table->hosts))
        SF_STORE(&table->hosts,
                 sf_cuckoo_create(host.length / 8, table->trie.nodes.pool->reclaimer, table->seed));
    if (!SF_LOAD(&table->hosts))
        return -ENOMEM;

    struct sf_span finest = finest_mark(table, host);
    bool marked = sf_trie_marks(&table->trie, finest);
    int error = marked ? 0 : reach_for_mark(table, host);
    if (!error)
        error = sf_cuckoo_put(SF_LOAD(&table->hosts), key_of(table, host).bytes, hop);
    if (error) {
        sf_trie_prune(&table->trie, finest);
    } else if (!marked) {
        *changed = sf_span_of(host.address, 8 * sf_trie_depth(&table->trie, finest));
        sf_trie_flip_mark(&table->trie, *changed);
    }
    return error;
}

static bool has_host_in(const struct sf_family_table *table, struct sf_span span)
{
    struct sf_store_reader reader = sf_store_seek(&table->stores[SF_HOST_STORE], span);
    struct sf_stored host;
    return sf_store_read(&reader, &host) && sf_span_holds(span, host.span.address);
}

void sf_hosts_remove(struct sf_family_table *table, struct sf_span host, struct sf_span *changed)
{
    sf_cuckoo_remove(SF_LOAD(&table->hosts), key_of(table, host).bytes);
    for (uint32_t levels = sf_trie_marks(&table->trie, finest_mark(table, host)); levels;) {
        unsigned level = 31 - __builtin_clz(levels);
        struct sf_span span = sf_span_of(host.address, 8 * level);
        if (has_host_in(table, span))
            return;
        sf_trie_flip_mark(&table->trie, span);
        sf_trie_prune(&table->trie, span);
        *changed = span;
        levels ^= 1U << level;
    }
}
