/* Reading a table's routes back from its stores. */
#include "tables/fib/family.h"
#include "tables/fib_private.h"

/* A search reads this many routes from each place that it seeks, about a leaf of a store. */
#define ROUTES_IN_A_STRETCH 64
#define STRETCHES_IN_A_SEARCH 64

static struct sf_span span_at(const struct sf_prefix *from)
{
    return (struct sf_span){sf_bits_from(from->address.bytes), from->length};
}

/* The next place in the order, whether or not a route could be there. */
static struct sf_prefix just_after(struct sf_prefix prefix)
{
    prefix.length++;
    return prefix;
}

static struct sf_fib_route route_of(const struct sf_family_table *table, struct sf_stored stored)
{
    return (struct sf_fib_route){sf_span_prefix(stored.span, table->family), stored.hop};
}

/* A store that has more to give, and the next of its routes. */
struct source {
    struct sf_store_reader reader;
    struct sf_stored next;
};

static bool precedes(struct sf_span a, struct sf_span b)
{
    return a.address != b.address ? a.address < b.address : a.length < b.length;
}

static unsigned list_family(const struct sf_family_table *table, struct sf_span from,
                            struct sf_fib_route *routes, unsigned room)
{
    struct source sources[SF_STORES], *end = sources;
    for (unsigned i = 0; i < SF_STORES; i++) {
        end->reader = sf_store_seek(&table->stores[i], from);
        end += sf_store_read(&end->reader, &end->next);
    }
    unsigned count = 0;
    while (count < room && end > sources) {
        struct source *least = sources;
        for (struct source *source = sources + 1; source < end; source++)
            if (precedes(source->next.span, least->next.span))
                least = source;
        routes[count++] = route_of(table, least->next);
        if (!sf_store_read(&least->reader, &least->next))
            *least = *--end;
    }
    return count;
}

unsigned sf_fib_list(const struct sf_fib *fib, struct sf_fib_cursor *cursor,
                     struct sf_fib_route *routes, unsigned room)
{
    unsigned count = 0, first = sf_family_index(cursor->from.address.family);
    for (unsigned i = first; i < 2; i++) {
        struct sf_span from = i == first ? span_at(&cursor->from) : (struct sf_span){0, 0};
        count += list_family(&fib->families[i], from, routes + count, room - count);
    }
    if (count)
        cursor->from = just_after(routes[count - 1].prefix);
    return count;
}

int sf_fib_walk(const struct sf_fib *fib,
                int (*visit)(void *context, const struct sf_prefix *prefix, uint16_t hop),
                void *context)
{
    struct sf_fib_cursor cursor = {0};
    struct sf_fib_route routes[256];
    int result = 0;
    for (unsigned count; !result && (count = sf_fib_list(fib, &cursor, routes, 256));)
        for (unsigned i = 0; i < count && !result; i++)
            result = visit(context, &routes[i].prefix, routes[i].hop);
    return result;
}

unsigned sf_fib_search(const struct sf_fib *fib, struct sf_fib_search *search,
                       const uint64_t hops[SF_HOP_SET_WORDS], struct sf_fib_route *routes,
                       unsigned room)
{
    uint64_t digest[SF_DIGEST_WORDS] = {0};
    for (unsigned i = 0; i < SF_HOP_SET_WORDS; i++)
        digest[i % SF_DIGEST_WORDS] |= hops[i];

    unsigned count = 0;
    for (unsigned i = 0; i < STRETCHES_IN_A_SEARCH && count < room && !search->done; i++) {
        const struct sf_family_table *table = &fib->families[search->store / SF_STORES];
        struct sf_store_reader reader = sf_store_seek_hops(
            &table->stores[search->store % SF_STORES], span_at(&search->from), digest);
        for (unsigned read = 0; read < ROUTES_IN_A_STRETCH && count < room; read++) {
            struct sf_stored stored;
            if (!sf_store_read(&reader, &stored)) {
                unsigned next = search->store + 1;
                *search = (struct sf_fib_search){.done = next == 2 * SF_STORES, .store = next};
                break;
            }
            routes[count] = route_of(table, stored);
            search->from = just_after(routes[count].prefix);
            count += hops[stored.hop / 64] >> stored.hop % 64 & 1;
        }
    }
    return count;
}
