#include "control/gen/targets.h"

#include <stdlib.h>

#include "control/route_files/address.h"
#include "control/route_files/route_file.h"
#include "tables/random.h"

#define PORT_BUCKETS 16384
#define TRIES_A_PORT 32

struct sf_target {
    struct sf_prefix prefix;
    bool usable;
    uint32_t port; /* a hash of its name */
    uint32_t metric;
    uint32_t order; /* in the files */
};

static struct sf_address draw_inside(const struct sf_prefix *prefix, uint64_t *random)
{
    uint64_t noise[2] = {sf_random(random), sf_random(random)};
    struct sf_address address = sf_address_from(prefix->address.family, noise);
    struct sf_prefix cut = sf_prefix_of(&address, prefix->length);
    for (unsigned i = 0; i < sizeof(address.bytes); i++)
        address.bytes[i] ^= cut.address.bytes[i] ^ prefix->address.bytes[i];
    return address;
}

static struct sf_address draw_routable(const struct sf_prefix *prefix, uint64_t *random)
{
    struct sf_address address;
    do
        address = draw_inside(prefix, random);
    while (!sf_address_is_routable(&address));
    return address;
}

/* A prefix that starts with an unroutable address holds others only if it is shorter than /8. */
static bool holds_routable(const struct sf_prefix *prefix)
{
    uint64_t random = 0;
    bool found = sf_address_is_routable(&prefix->address);
    for (unsigned i = 0; !found && prefix->length < 8 && i < 64; i++) {
        struct sf_address address = draw_inside(prefix, &random);
        found = sf_address_is_routable(&address);
    }
    return found;
}

static uint32_t hash_name(const char *name)
{
    uint64_t hash = 0;
    while (*name)
        hash = sf_mix(hash + (uint8_t)*name++);
    return (uint32_t)hash;
}

static bool add_route(void *context, const struct sf_route *route, struct sf_error *error)
{
    struct sf_targets *targets = context;
    if (targets->family && route->prefix.address.family != targets->family)
        return true;
    if (targets->count == targets->capacity) {
        size_t capacity = 2 * targets->capacity + 1024;
        struct sf_target *grown = reallocarray(targets->routes, capacity, sizeof(*grown));
        if (!grown)
            return sf_fail_memory(error);
        targets->routes = grown;
        targets->capacity = capacity;
    }

    bool usable = route->kind == SF_ROUTE_UNICAST && holds_routable(&route->prefix);
    struct sf_target target = {route->prefix, usable, usable ? hash_name(route->paths[0].port) : 0,
                               route->metric, (uint32_t)targets->count};
    targets->routes[targets->count++] = target;
    if (usable) { /* these stay at the front */
        targets->routes[targets->count - 1] = targets->routes[targets->usable];
        targets->routes[targets->usable++] = target;
        targets->has_ipv6 |= route->prefix.address.family == SF_IPV6;
    }
    return true;
}

bool sf_targets_load(struct sf_targets *targets, const struct sf_gen_options *options,
                     struct sf_error *error)
{
    *targets = (struct sf_targets){.family = (unsigned)options->family};
    unsigned spread = options->streams ? (unsigned)options->streams : 1;
    for (unsigned i = 0; i < options->route_file_count; i++) {
        struct sf_input *input = sf_input_open(options->route_files[i], error);
        bool read = input && sf_route_file_read(input, spread, add_route, targets, error);
        sf_input_close(input);
        if (!read)
            return false;
    }
    return targets->usable > 0 ||
           sf_fail(error, "no route%s forwards to a unicast address, so there is nowhere to send",
                   targets->family ? " of that family" : "");
}

void sf_targets_free(struct sf_targets *targets)
{
    free(targets->routes);
}

struct sf_address sf_targets_draw(const struct sf_targets *targets, uint64_t *random)
{
    return draw_routable(&targets->routes[sf_random(random) % targets->usable].prefix, random);
}

/* A more specific route may take an address to another port than the route it was drawn from, so
 * several are drawn for each port, and each is matched against all the routes. */
struct candidate {
    struct sf_address address;
    const struct sf_target *best;
    uint32_t luck;
    uint32_t turn; /* how many of its port come before it */
};

static int by_address(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct sf_address));
}

static int compare(uint32_t a, uint32_t b)
{
    return (a > b) - (a < b);
}

static int by_port(const void *first, const void *second)
{
    const struct candidate *a = first, *b = second;
    return a->best->port != b->best->port ? compare(a->best->port, b->best->port)
                                          : compare(a->luck, b->luck);
}

static int by_turn(const void *first, const void *second)
{
    const struct candidate *a = first, *b = second;
    return a->turn != b->turn ? compare(a->turn, b->turn) : compare(a->luck, b->luck);
}

static size_t draw_candidates(const struct sf_targets *targets, uint64_t *random,
                              struct candidate *candidates)
{
    const uint64_t stride = 4294967291U; /* a prime, so that each round meets every route */
    uint8_t tries[PORT_BUCKETS] = {0};
    size_t count = 0, index = sf_random(random) % targets->usable;
    for (size_t step = 0; step < targets->usable || step < PORT_BUCKETS * TRIES_A_PORT; step++) {
        index = (index + stride) % targets->usable;
        const struct sf_target *route = &targets->routes[index];
        if (tries[route->port % PORT_BUCKETS] == TRIES_A_PORT)
            continue;
        tries[route->port % PORT_BUCKETS]++;
        struct sf_address address = draw_routable(&route->prefix, random);
        candidates[count++] =
            (struct candidate){address, route, .luck = (uint32_t)sf_random(random)};
    }
    return count;
}

static bool beats(const struct sf_target *a, const struct sf_target *b)
{
    if (a->prefix.length != b->prefix.length)
        return a->prefix.length > b->prefix.length;
    return a->metric != b->metric ? a->metric < b->metric : a->order > b->order;
}

/* The candidates are sorted by address. */
static void match(const struct sf_target *route, struct candidate *candidates, size_t count)
{
    size_t low = 0;
    for (size_t high = count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (by_address(&candidates[middle].address, &route->prefix.address) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    for (; low < count; low++) {
        struct sf_address address = candidates[low].address;
        bool same_family = address.family == route->prefix.address.family;
        address.family = route->prefix.address.family;
        if (!sf_prefix_contains(&route->prefix, &address))
            break;
        if (same_family && beats(route, candidates[low].best))
            candidates[low].best = route;
    }
}

bool sf_targets_draw_apart(const struct sf_targets *targets, uint64_t *random,
                           struct sf_address *addresses, unsigned count, struct sf_error *error)
{
    struct candidate *candidates = calloc(PORT_BUCKETS * TRIES_A_PORT, sizeof(*candidates));
    if (!candidates)
        return sf_fail_memory(error);
    size_t drawn = draw_candidates(targets, random, candidates), kept = 0;
    qsort(candidates, drawn, sizeof(*candidates), by_address);
    for (size_t i = 0; i < targets->count; i++)
        match(&targets->routes[i], candidates, drawn);

    for (size_t i = 0; i < drawn; i++)
        if (candidates[i].best->usable)
            candidates[kept++] = candidates[i];
    qsort(candidates, kept, sizeof(*candidates), by_port);
    for (size_t i = 1; i < kept; i++)
        if (candidates[i].best->port == candidates[i - 1].best->port)
            candidates[i].turn = candidates[i - 1].turn + 1;
    qsort(candidates, kept, sizeof(*candidates), by_turn);

    for (unsigned i = 0; kept > 0 && i < count; i++)
        addresses[i] = candidates[i % kept].address;
    free(candidates);
    return kept > 0 || sf_fail(error, "discard routes hide every route that forwards");
}
