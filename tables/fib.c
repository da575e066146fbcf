/* The routes as they were given, and how a change to one becomes changes to entries (levels.h). */
#include "tables/fib.h"

#include <errno.h>

#include "tables/fib_private.h"
#include "tables/levels.h"

struct family {
    _Alignas(SF_CACHE_LINE) struct sf_levels levels;

    /* Every route but the host routes, which the last level holds as they are. As there, a value is
     * the hop less one. */
    _Alignas(SF_CACHE_LINE) struct sf_cuckoo *store;
    unsigned bits;
    enum sf_key_width width;
    size_t routes_of_length[129];
};

struct sf_fib {
    struct family families[2];
};

static unsigned family_index(unsigned family)
{
    return family == SF_IPV6;
}

static bool to_span(const struct sf_prefix *prefix, struct sf_span *span)
{
    unsigned family = prefix->address.family;
    if ((family != SF_IPV4 && family != SF_IPV6) || prefix->length > sf_family_bits(family))
        return false;
    sf_bits address = sf_bits_from(prefix->address.bytes);
    *span = sf_span_of(address, prefix->length);
    return span->address == address;
}

static struct sf_prefix to_prefix(const struct family *family, struct sf_span span)
{
    struct sf_prefix prefix = {.address.family = family->levels.family, .length = span.length};
    uint64_t words[2] = {htobe64(span.address >> 64), htobe64(span.address)};
    memcpy(prefix.address.bytes, words, sizeof(words));
    return prefix;
}

static const struct sf_cuckoo *host_table(const struct family *family)
{
    return SF_LOAD(&family->levels.tables[SF_HOST_TABLE]);
}

/* The table that holds the routes of that length. */
static const struct sf_cuckoo *home_of(const struct family *family, unsigned length)
{
    return length == family->bits ? host_table(family) : family->store;
}

/* The host table also has entries that shorter routes were expanded into. */
static uint16_t hop_in(const struct family *family, unsigned length, uint32_t value)
{
    uint16_t entry = value + 1;
    return length < family->bits || entry & SF_HOST ? entry & SF_MAX_HOP : SF_NO_HOP;
}

static uint16_t hop_of(const struct family *family, struct sf_span span)
{
    if (!family->routes_of_length[span.length])
        return SF_NO_HOP;
    sf_bits key;
    sf_span_key(family->width, span.address, span.length, &key);
    return hop_in(family, span.length, sf_cuckoo_get(home_of(family, span.length), &key));
}

/* The hop of the longest route of the same level that contains `span` and is shorter. */
static uint16_t inherited_hop(const struct family *family, struct sf_span span)
{
    unsigned level = sf_level_of(span.length);
    uint16_t hop = SF_NO_HOP;
    for (unsigned length = span.length; !hop && length-- > 0 && sf_level_of(length) == level;)
        hop = hop_of(family, sf_span_of(span.address, length));
    return hop;
}

static void drop_routes(const struct family *family, struct sf_spans *spans)
{
    if (!family->routes_of_length[spans->length])
        return;
    char keys[SF_MOST_SPANS * SF_KEY_128];
    uint32_t values[SF_MOST_SPANS];
    sf_spans_keys(family->width, spans, keys);
    sf_cuckoo_get_batch(home_of(family, spans->length), keys, values, spans->count);
    unsigned kept = 0;
    for (unsigned i = 0; i < spans->count; i++)
        if (!hop_in(family, spans->length, values[i]))
            spans->addresses[kept++] = spans->addresses[i];
    spans->count = kept;
}

/* Writes the entries under the spans, but not those under a longer route of their level. */
static int paint_spans(struct family *family, const struct sf_spans *spans, uint16_t entry)
{
    if (spans->length == sf_level_of(spans->length))
        return sf_levels_write(&family->levels, spans, entry);
    int error = 0;
    for (unsigned next = 0; next < spans->count && !error;) {
        struct sf_spans halves;
        halves.length = spans->length + 1;
        for (halves.count = 0; halves.count < SF_MOST_SPANS && next < spans->count; next++) {
            halves.addresses[halves.count++] = spans->addresses[next];
            halves.addresses[halves.count++] = spans->addresses[next] | sf_bit_after(spans->length);
        }
        drop_routes(family, &halves);
        error = paint_spans(family, &halves, entry);
    }
    return error;
}

static int paint(struct family *family, struct sf_span span, uint16_t entry)
{
    struct sf_spans spans;
    spans.length = sf_level_of(span.length);
    unsigned expansion = spans.length - span.length;
    /* Where there are no entries there are no longer routes to look for. Asking also fetches all
     * the entries' cache lines side by side. */
    if (expansion > 0 && 1U << expansion <= SF_MOST_SPANS) {
        for (spans.count = 0; spans.count < 1U << expansion; spans.count++)
            spans.addresses[spans.count] = span.address | (sf_bits)spans.count
                                                              << (128 - spans.length);
        if (sf_levels_are_blank(&family->levels, &spans))
            return sf_levels_write(&family->levels, &spans, entry);
    }
    spans.length = span.length;
    spans.count = 1;
    spans.addresses[0] = span.address;
    return paint_spans(family, &spans, entry);
}

static int write_route(struct family *family, struct sf_span span, uint16_t hop)
{
    if (span.length == family->bits)
        return paint(family, span, hop | SF_HOST);
    sf_bits key;
    sf_span_key(family->width, span.address, span.length, &key);
    int error = sf_cuckoo_put(family->store, &key, hop - 1);
    return error ? error : paint(family, span, hop);
}

/* Also undoes a route that is half written. It makes no new entry, so it cannot fail. */
static void erase_route(struct family *family, struct sf_span span)
{
    paint(family, span, inherited_hop(family, span));
    if (span.length < family->bits) {
        sf_bits key;
        sf_span_key(family->width, span.address, span.length, &key);
        sf_cuckoo_remove(family->store, &key);
    }
    sf_levels_leave(&family->levels, span.address, sf_level_of(span.length));
}

int sf_fib_set(struct sf_fib *fib, const struct sf_prefix *prefix, uint16_t hop)
{
    struct sf_span span;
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
    struct sf_span span;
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
    struct sf_span span;
    return to_span(prefix, &span) ? hop_of(family, span) : SF_NO_HOP;
}

uint16_t sf_fib_match(const struct sf_fib *fib, const struct sf_address *address,
                      struct sf_prefix *matched)
{
    const struct family *family = &fib->families[family_index(address->family)];
    if (address->family != family->levels.family)
        return SF_NO_HOP;
    for (unsigned length = family->bits + 1; length-- > 0;) {
        struct sf_span span = sf_span_of(sf_bits_from(address->bytes), length);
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

static int visit_stored(void *context, const void *key, uint32_t value)
{
    const struct walk *walk = context;
    sf_bits bits = read_key(walk->family, key);
    unsigned length =
        (uint64_t)bits ? 127 - __builtin_ctzll(bits) : 63 - __builtin_ctzll(bits >> 64);
    struct sf_prefix prefix = to_prefix(walk->family, sf_span_of(bits, length));
    return walk->visit(walk->context, &prefix, hop_in(walk->family, length, value));
}

static int visit_host(void *context, const void *key, uint32_t value)
{
    const struct walk *walk = context;
    uint16_t hop = hop_in(walk->family, walk->family->bits, value);
    if (!hop)
        return 0;
    struct sf_span span = {read_key(walk->family, key), walk->family->bits};
    struct sf_prefix prefix = to_prefix(walk->family, span);
    return walk->visit(walk->context, &prefix, hop);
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
        if (!result && host_table(walk.family))
            result = sf_cuckoo_walk(host_table(walk.family), visit_host, &walk);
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
        family->width = family->bits / 8;
        family->store = sf_cuckoo_create(family->width, reclaimer, seed);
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

void sf_fib_lookup4_each(const struct sf_fib *const *fibs, const uint32_t *addresses,
                         uint16_t *hops, unsigned count)
{
    for (unsigned i = 0; i < count; i++)
        sf_fib_lookup4(fibs[i], addresses + i, hops + i, 1);
}

void sf_fib_lookup6_each(const struct sf_fib *const *fibs, const void *addresses, uint16_t *hops,
                         unsigned count)
{
    for (size_t i = 0; i < count; i++)
        sf_fib_lookup6(fibs[i], (const char *)addresses + 16 * i, hops + i, 1);
}

struct slice {
    const struct sf_prefix *from;
    struct sf_fib_route *routes;
    unsigned count, room;
};

static bool precedes(const struct sf_prefix *a, const struct sf_prefix *b)
{
    int order = a->address.family - b->address.family;
    return (order ? order : memcmp(a, b, sizeof(*a))) < 0;
}

static int keep_least(void *context, const struct sf_prefix *prefix, uint16_t hop)
{
    struct slice *slice = context;
    if (precedes(prefix, slice->from))
        return 0;
    unsigned at = slice->count;
    for (; at > 0 && precedes(prefix, &slice->routes[at - 1].prefix); at--)
        if (at < slice->room)
            slice->routes[at] = slice->routes[at - 1];
    if (at < slice->room)
        slice->routes[at] = (struct sf_fib_route){*prefix, hop};
    slice->count += slice->count < slice->room;
    return 0;
}

unsigned sf_fib_list(const struct sf_fib *fib, struct sf_fib_cursor *cursor,
                     struct sf_fib_route *routes, unsigned room)
{
    struct slice slice = {&cursor->from, routes, 0, room};
    sf_fib_walk(fib, keep_least, &slice);
    if (slice.count) {
        cursor->from = routes[slice.count - 1].prefix;
        cursor->from.length++;
    }
    return slice.count;
}
