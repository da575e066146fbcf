/* The routes as they were given, and how a change to one becomes changes to entries (levels.h). */
#include "tables/fib.h"

#include <errno.h>

#include "tables/levels.h"

struct family {
    _Alignas(SF_CACHE_LINE) struct sf_levels levels;

    /* Every route but the host routes, which the last level holds as they are. */
    _Alignas(SF_CACHE_LINE) struct sf_cuckoo *store;
    unsigned bits;
    size_t routes_of_length[129];
};

struct sf_fib {
    struct family families[2];
};

/* A prefix, in the form that is quick to work on. */
struct span {
    sf_bits address;
    unsigned length;
};

static unsigned family_index(unsigned family)
{
    return family == SF_IPV6;
}

/* The bit that follows the first `length`. */
static sf_bits bit_after(unsigned length)
{
    return (sf_bits)1 << (127 - length);
}

static struct span cut(sf_bits address, unsigned length)
{
    return (struct span){length ? address & -bit_after(length - 1) : 0, length};
}

static bool to_span(const struct sf_prefix *prefix, struct span *span)
{
    unsigned family = prefix->address.family;
    if ((family != SF_IPV4 && family != SF_IPV6) || prefix->length > sf_family_bits(family))
        return false;
    sf_bits address = sf_bits_from(prefix->address.bytes);
    *span = cut(address, prefix->length);
    return span->address == address;
}

static struct sf_prefix to_prefix(const struct family *family, struct span span)
{
    struct sf_prefix prefix = {.address.family = family->levels.family, .length = span.length};
    uint64_t words[2] = {htobe64(span.address >> 64), htobe64(span.address)};
    memcpy(prefix.address.bytes, words, sizeof(words));
    return prefix;
}

/* In the store, a set bit after the prefix stands for its length. */
static void make_key(const struct family *family, struct span span, void *key)
{
    sf_bits end = span.length < family->bits ? bit_after(span.length) : 0;
    sf_level_key(sf_level_width(family->bits), family->bits, span.address | end, key);
}

static const struct sf_cuckoo *last_table(const struct family *family)
{
    return SF_LOAD(&family->levels.tables[sf_table_number(family->bits)]);
}

static uint16_t hop_of(const struct family *family, struct span span)
{
    if (!family->routes_of_length[span.length])
        return SF_NO_HOP;
    sf_bits key;
    make_key(family, span, &key);
    bool is_host = span.length == family->bits;
    uint32_t value = sf_cuckoo_get(is_host ? last_table(family) : family->store, &key);
    return value == SF_NO_VALUE || (is_host && !(value & SF_HOST)) ? SF_NO_HOP : value & SF_MAX_HOP;
}

/* The hop of the longest route of the same level that contains `span` and is shorter. */
static uint16_t inherited_hop(const struct family *family, struct span span)
{
    unsigned level = sf_level_of(span.length);
    uint16_t hop = SF_NO_HOP;
    for (unsigned length = span.length; !hop && length-- > 0 && sf_level_of(length) == level;)
        hop = hop_of(family, cut(span.address, length));
    return hop;
}

/* Writes the entries under `span`, but not those under a longer route of its level. */
static int paint(struct family *family, struct span span, uint16_t value)
{
    if (span.length == sf_level_of(span.length))
        return sf_levels_write(&family->levels, span.address, span.length, value);
    for (unsigned side = 0; side < 2; side++) {
        struct span half = {span.address | (side ? bit_after(span.length) : 0), span.length + 1};
        int error = hop_of(family, half) ? 0 : paint(family, half, value);
        if (error)
            return error;
    }
    return 0;
}

static int write_route(struct family *family, struct span span, uint16_t hop)
{
    if (span.length == family->bits)
        return paint(family, span, hop | SF_HOST);
    sf_bits key;
    make_key(family, span, &key);
    int error = sf_cuckoo_put(family->store, &key, hop);
    return error ? error : paint(family, span, hop);
}

/* Also undoes a route that is half written. It makes no new entry, so it cannot fail. */
static void erase_route(struct family *family, struct span span)
{
    paint(family, span, inherited_hop(family, span));
    if (span.length < family->bits) {
        sf_bits key;
        make_key(family, span, &key);
        sf_cuckoo_remove(family->store, &key);
    }
    sf_levels_leave(&family->levels, span.address, sf_level_of(span.length));
}

int sf_fib_set(struct sf_fib *fib, const struct sf_prefix *prefix, uint16_t hop)
{
    struct span span;
    if (!to_span(prefix, &span) || hop == SF_NO_HOP || hop > SF_MAX_HOP)
        return -EINVAL;
    struct family *family = &fib->families[family_index(prefix->address.family)];
    if (hop_of(family, span))
        return write_route(family, span, hop);

    int error = sf_levels_enter(&family->levels, span.address, sf_level_of(span.length));
    if (error)
        return error;
    error = write_route(family, span, hop);
    if (error)
        erase_route(family, span);
    else
        family->routes_of_length[span.length]++;
    return error;
}

int sf_fib_remove(struct sf_fib *fib, const struct sf_prefix *prefix)
{
    struct family *family = &fib->families[family_index(prefix->address.family)];
    struct span span;
    if (!to_span(prefix, &span) || !hop_of(family, span))
        return -ENOENT;
    erase_route(family, span);
    family->routes_of_length[span.length]--;
    return 0;
}

void sf_fib_lookup4(const struct sf_fib *fib, const uint32_t *addresses, uint16_t *hops,
                    unsigned count)
{
    sf_levels_lookup4(&fib->families[family_index(SF_IPV4)].levels, addresses, hops, count);
}

void sf_fib_lookup6(const struct sf_fib *fib, const void *addresses, uint16_t *hops, unsigned count)
{
    sf_levels_lookup6(&fib->families[family_index(SF_IPV6)].levels, addresses, hops, count);
}

uint16_t sf_fib_get(const struct sf_fib *fib, const struct sf_prefix *prefix)
{
    const struct family *family = &fib->families[family_index(prefix->address.family)];
    struct span span;
    return to_span(prefix, &span) ? hop_of(family, span) : SF_NO_HOP;
}

uint16_t sf_fib_match(const struct sf_fib *fib, const struct sf_address *address,
                      struct sf_prefix *matched)
{
    const struct family *family = &fib->families[family_index(address->family)];
    if (address->family != family->levels.family)
        return SF_NO_HOP;
    for (unsigned length = family->bits + 1; length-- > 0;) {
        struct span span = cut(sf_bits_from(address->bytes), length);
        uint16_t hop = hop_of(family, span);
        if (hop && matched)
            *matched = to_prefix(family, span);
        if (hop)
            return hop;
    }
    return SF_NO_HOP;
}

struct walk {
    const struct family *family;
    int (*visit)(void *context, const struct sf_prefix *prefix, uint16_t hop);
    void *context;
};

static sf_bits read_key(const struct family *family, const void *key)
{
    if (family->levels.family == SF_IPV4)
        return (sf_bits) * (const uint32_t *)key << 96;
    sf_bits address;
    memcpy(&address, key, sizeof(address));
    return address;
}

static int visit_stored(void *context, const void *key, uint32_t hop)
{
    const struct walk *walk = context;
    sf_bits bits = read_key(walk->family, key);
    unsigned length =
        (uint64_t)bits ? 127 - __builtin_ctzll(bits) : 63 - __builtin_ctzll(bits >> 64);
    struct sf_prefix prefix = to_prefix(walk->family, cut(bits, length));
    return walk->visit(walk->context, &prefix, hop);
}

static int visit_host(void *context, const void *key, uint32_t value)
{
    const struct walk *walk = context;
    if (!(value & SF_HOST))
        return 0;
    struct span span = {read_key(walk->family, key), walk->family->bits};
    struct sf_prefix prefix = to_prefix(walk->family, span);
    return walk->visit(walk->context, &prefix, value & SF_MAX_HOP);
}

int sf_fib_walk(const struct sf_fib *fib,
                int (*visit)(void *context, const struct sf_prefix *prefix, uint16_t hop),
                void *context)
{
    /* Hosts come last, so that in a copy their marks fall on single leaves. */
    int result = 0;
    for (unsigned i = 0; i < 2 && !result; i++) {
        struct walk walk = {&fib->families[i], visit, context};
        result = sf_cuckoo_walk(walk.family->store, visit_stored, &walk);
        if (!result && last_table(walk.family))
            result = sf_cuckoo_walk(last_table(walk.family), visit_host, &walk);
    }
    return result;
}

struct sf_fib_stats sf_fib_stats(const struct sf_fib *fib, enum sf_family family)
{
    const struct family *chosen = &fib->families[family_index(family)];
    struct sf_cuckoo_stats store = sf_cuckoo_stats(chosen->store);
    struct sf_fib_stats stats = {.routes = store.keys + chosen->routes_of_length[chosen->bits],
                                 .store_bytes = sizeof(*chosen) + store.bytes};
    sf_levels_measure(&chosen->levels, &stats);
    return stats;
}

struct sf_fib *sf_fib_create(struct sf_reclaimer *reclaimer, uint64_t seed)
{
    struct sf_fib *fib = sf_pages_allocate(sizeof(*fib));
    for (unsigned i = 0; fib && i < 2; i++) {
        struct family *family = &fib->families[i];
        family->levels.family = i == family_index(SF_IPV4) ? SF_IPV4 : SF_IPV6;
        family->levels.dense.reclaimer = reclaimer;
        family->levels.seed = seed;
        family->bits = sf_family_bits(family->levels.family);
        family->store = sf_cuckoo_create(sf_level_width(family->bits), reclaimer, seed);
        if (!family->store) {
            sf_fib_destroy(fib);
            return NULL;
        }
    }
    return fib;
}

void sf_fib_destroy(struct sf_fib *fib)
{
    for (unsigned i = 0; fib && i < 2; i++) {
        sf_levels_destroy(&fib->families[i].levels);
        sf_cuckoo_destroy(fib->families[i].store);
    }
    sf_pages_free(fib, sizeof(*fib));
}
