#include "control/replay/churn.h"

#include <stdlib.h>

#include "control/router/static_routes.h"
#include "tables/random.h"

#define MOST_ROUTES 65536
#define MOST_CHANGES_AT_ONCE 256
#define FILTER_BITS (UINT32_C(1) << 27)

struct sf_churn {
    struct sf_router *router;
    uint64_t per_second;
    uint64_t random;
    uint64_t attempts;
    uint64_t added, removed;
    struct sf_route route;
    struct sf_prefix live[MOST_ROUTES]; /* a queue */
    /* One bit for each hash of a destination. A collision only makes us pass over an address. */
    uint8_t addressed[FILTER_BITS / 8];
};

struct sf_churn *sf_churn_create(struct sf_router *router, uint64_t per_second, uint64_t seed)
{
    struct sf_churn *churn = calloc(1, sizeof(*churn));
    if (churn) {
        /* Writing to a page that was only read so far would interrupt the workers. */
        explicit_bzero(churn->live, sizeof(churn->live));
        churn->router = router;
        churn->per_second = per_second;
        /* Mixed, so that a table generated from the same seed does not hold the same addresses. */
        churn->random = sf_mix(~seed);
        churn->route.paths[0].weight = 1;
    }
    return churn;
}

static uint32_t filter_bit(const struct sf_address *address)
{
    return sf_mix(sf_mix(sf_load64(address->bytes)) ^ sf_load64(address->bytes + 8)) % FILTER_BITS;
}

void sf_churn_avoid(struct sf_churn *churn, const struct sf_address *address)
{
    uint32_t bit = filter_bit(address);
    churn->addressed[bit / 8] |= 1U << bit % 8;
}

/* Seven in eight are IPv4, as on the Internet. */
static struct sf_prefix draw_host(uint64_t *random)
{
    uint64_t words[2] = {sf_random(random), sf_random(random)};
    enum sf_family family = sf_random_below(random, 8) == 0 ? SF_IPV6 : SF_IPV4;
    struct sf_prefix host = {sf_address_from(family, words), sf_family_bits(family)};
    host.address.bytes[0] =
        family == SF_IPV6 ? 0x20 | (host.address.bytes[0] & 0xf) : 1 + host.address.bytes[0] % 223;
    return host;
}

static bool add_one(struct sf_churn *churn, uint64_t *applied, struct sf_error *error)
{
    struct sf_router *router = churn->router;
    struct sf_route *route = &churn->route;
    route->prefix = draw_host(&churn->random);
    uint32_t bit = filter_bit(&route->prefix.address);
    if (churn->addressed[bit / 8] >> bit % 8 & 1 ||
        sf_rib_route(sf_main_vrf(router)->rib, &route->prefix, 0))
        return true;

    const struct sf_interface *port = sf_ports_numbered(
        &router->ports, sf_random_below(&churn->random, router->ports.numbers_used));
    port = port ? port : TAILQ_FIRST(&router->ports.list);
    memcpy(route->paths[0].port, port->request.name, SF_PORT_NAME_SIZE);
    route->path_count = 1;
    if (!sf_route_replace(sf_main_vrf(router), route, SF_FROM_CONFIG, error))
        return false;
    churn->live[churn->added++ % MOST_ROUTES] = route->prefix;
    ++*applied;
    return true;
}

static bool remove_oldest(struct sf_churn *churn, uint64_t *applied, struct sf_error *error)
{
    struct sf_route *route = &churn->route;
    route->prefix = churn->live[churn->removed++ % MOST_ROUTES];
    route->path_count = 0;
    if (!sf_route_find(sf_main_vrf(churn->router), route,
                       SF_FROM_CONFIG)) /* --updates has removed it */
        return true;
    ++*applied;
    return sf_route_delete(sf_main_vrf(churn->router), route, SF_FROM_CONFIG, error);
}

bool sf_churn_catch_up(struct sf_churn *churn, uint64_t elapsed_ns, uint64_t *applied,
                       struct sf_error *error)
{
    uint64_t due = 1 + (uint64_t)((double)elapsed_ns * (double)churn->per_second / 1e9);
    due = RTE_MIN(due, churn->attempts + MOST_CHANGES_AT_ONCE);
    for (; churn->attempts < due; churn->attempts++) {
        /* A few more adds than removals, so that the tables also grow. */
        uint64_t live = churn->added - churn->removed;
        bool add = live == 0 || (live < MOST_ROUTES && sf_random_below(&churn->random, 5) < 3);
        if (!(add ? add_one : remove_oldest)(churn, applied, error))
            return false;
    }
    return true;
}
