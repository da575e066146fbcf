#include "tables/fib.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>

/* One table for each family and prefix length in use, probed longest first. */
struct sf_fib {
    _Atomic(struct sf_cuckoo *) tables[2][129];
    struct sf_reclaimer *reclaimer;
    uint64_t seed;
};

struct walk {
    int (*visit)(void *context, const struct sf_prefix *prefix, uint16_t hop);
    void *context;
    enum sf_family family;
    uint8_t length;
};

static bool is_valid(const struct sf_prefix *prefix)
{
    unsigned family = prefix->address.family;
    return (family == SF_IPV4 || family == SF_IPV6) && prefix->length <= sf_family_bits(family) &&
           sf_prefix_contains(prefix, &prefix->address);
}

static struct sf_cuckoo *table_of(const struct sf_fib *fib, const struct sf_prefix *prefix)
{
    return is_valid(prefix) ? fib->tables[prefix->address.family == SF_IPV6][prefix->length] : NULL;
}

struct sf_fib *sf_fib_create(struct sf_reclaimer *reclaimer, uint64_t seed)
{
    struct sf_fib *fib = calloc(1, sizeof(*fib));
    if (fib) {
        fib->reclaimer = reclaimer;
        fib->seed = seed;
    }
    return fib;
}

void sf_fib_destroy(struct sf_fib *fib)
{
    for (unsigned i = 0; fib && i < 2 * 129; i++)
        sf_cuckoo_destroy(fib->tables[i % 2][i / 2]);
    free(fib);
}

int sf_fib_set(struct sf_fib *fib, const struct sf_prefix *prefix, uint16_t hop)
{
    if (!is_valid(prefix) || hop == SF_NO_HOP || hop > SF_MAX_HOP)
        return -EINVAL;
    struct sf_cuckoo *table = table_of(fib, prefix);
    if (!table) {
        table = sf_cuckoo_create(SF_KEY_128, fib->reclaimer, fib->seed);
        if (!table)
            return -ENOMEM;
        fib->tables[prefix->address.family == SF_IPV6][prefix->length] = table;
    }
    return sf_cuckoo_put(table, prefix->address.bytes, hop);
}

int sf_fib_remove(struct sf_fib *fib, const struct sf_prefix *prefix)
{
    struct sf_cuckoo *table = table_of(fib, prefix);
    return table ? sf_cuckoo_remove(table, prefix->address.bytes) : -ENOENT;
}

uint16_t sf_fib_get(const struct sf_fib *fib, const struct sf_prefix *prefix)
{
    struct sf_cuckoo *table = table_of(fib, prefix);
    uint32_t value = table ? sf_cuckoo_get(table, prefix->address.bytes) : SF_NO_VALUE;
    return value == SF_NO_VALUE ? SF_NO_HOP : value;
}

uint16_t sf_fib_match(const struct sf_fib *fib, const struct sf_address *address,
                      struct sf_prefix *matched)
{
    for (unsigned length = sf_family_bits(address->family) + 1; length--;) {
        if (!fib->tables[address->family == SF_IPV6][length])
            continue;
        struct sf_prefix prefix = sf_prefix_of(address, length);
        uint16_t hop = sf_fib_get(fib, &prefix);
        if (hop && matched)
            *matched = prefix;
        if (hop)
            return hop;
    }
    return SF_NO_HOP;
}

void sf_fib_lookup4(const struct sf_fib *fib, const uint32_t *addresses, uint16_t *hops,
                    unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        uint32_t wire = htonl(addresses[i]);
        struct sf_address address = sf_address_from(SF_IPV4, &wire);
        hops[i] = sf_fib_match(fib, &address, NULL);
    }
}

void sf_fib_lookup6(const struct sf_fib *fib, const void *addresses, uint16_t *hops, unsigned count)
{
    for (size_t i = 0; i < count; i++) {
        struct sf_address address = sf_address_from(SF_IPV6, (const char *)addresses + 16 * i);
        hops[i] = sf_fib_match(fib, &address, NULL);
    }
}

static int visit_key(void *context, const void *key, uint32_t value)
{
    const struct walk *walk = context;
    struct sf_prefix prefix = {sf_address_from(walk->family, key), walk->length};
    return walk->visit(walk->context, &prefix, value);
}

int sf_fib_walk(const struct sf_fib *fib,
                int (*visit)(void *context, const struct sf_prefix *prefix, uint16_t hop),
                void *context)
{
    int result = 0;
    for (unsigned i = 0; !result && i < 2 * 129; i++) {
        struct walk walk = {visit, context, i % 2 ? SF_IPV6 : SF_IPV4, i / 2};
        if (fib->tables[i % 2][i / 2])
            result = sf_cuckoo_walk(fib->tables[i % 2][i / 2], visit_key, &walk);
    }
    return result;
}

struct sf_fib_stats sf_fib_stats(const struct sf_fib *fib, enum sf_family family)
{
    struct sf_cuckoo_stats sum = {0};
    for (unsigned length = 0; length <= 128; length++) {
        struct sf_cuckoo *table = fib->tables[family == SF_IPV6][length];
        if (!table)
            continue;
        struct sf_cuckoo_stats one = sf_cuckoo_stats(table);
        sum.keys += one.keys;
        sum.slots += one.slots;
        sum.bytes += one.bytes;
        sum.rehashes += one.rehashes;
    }
    return (struct sf_fib_stats){.routes = sum.keys, .lookup_bytes = sum.bytes, .cuckoo = sum};
}
