#include "control/whatif/space.h"

#include <netinet/in.h>
#include <stdlib.h>

#include "control/publish/publish.h"
#include "control/publish/rpf.h"
#include "control/route_files/address.h"
#include "control/router/mrib.h"
#include "control/whatif/number.h"

/* The packets must come in somewhere, though a VRF may have no port. No port need have this number.
 */
#define BORROWED_PORT 0

/* Where the pipeline's own rules of addresses may change. It is still asked what they say. */
static const struct sf_prefix special[] = {
    {{{0}, SF_IPV4}, 8},           {{{127}, SF_IPV4}, 8},  {{{169, 254}, SF_IPV4}, 16},
    {{{224}, SF_IPV4}, 4},         {{{0}, SF_IPV6}, 127},  {{{[10] = 0xff, 0xff}, SF_IPV6}, 96},
    {{{0xfe, 0x80}, SF_IPV6}, 10}, {{{0xff}, SF_IPV6}, 8},
};

/* Of made-up packets: IPv4's, and IPv6's. */
static const struct sf_address sources[] = {{{192, 0, 2, 1}, SF_IPV4},
                                            {{0x20, 0x01, 0x0d, 0xb8, [15] = 1}, SF_IPV6}};

/* The addresses of one family at which a range starts, unsorted and with repeats. */
struct cuts {
    sf_number *at;
    size_t count, room;
};

static bool cut_at(struct cuts *cuts, sf_number number)
{
    if (cuts->count > 0 && cuts->at[cuts->count - 1] == number)
        return true;
    if (cuts->count == cuts->room) {
        size_t room = 2 * cuts->room + 64;
        sf_number *at = reallocarray(cuts->at, room, sizeof(*at));
        if (!at)
            return false;
        cuts->at = at;
        cuts->room = room;
    }
    cuts->at[cuts->count++] = number;
    return true;
}

static sf_number highest(enum sf_family family)
{
    return sf_last_number(&(struct sf_prefix){.address.family = family});
}

/* IPv4's come first. */
static bool cut_around(struct cuts cuts[2], const struct sf_prefix *prefix)
{
    enum sf_family family = prefix->address.family;
    return cut_at(&cuts[family == SF_IPV6], sf_number_of(&prefix->address)) &&
           cut_at(&cuts[family == SF_IPV6], (sf_last_number(prefix) + 1) & highest(family));
}

/* The VRFs whose tables bear on packets that start in one. */
struct reach {
    unsigned count;
    uint16_t numbers[SF_VRF_COUNT];
    bool has[SF_VRF_COUNT];
};

static void reach_vrf(struct reach *reach, unsigned number)
{
    if (!reach->has[number])
        reach->numbers[reach->count++] = number;
    reach->has[number] = true;
}

/* A route to another VRF's link also leads to the router's own addresses there. */
static void follow_leaks(struct reach *reach, const struct sf_path_list *list)
{
    for (unsigned i = 0; i < list->key.length; i++) {
        const struct sf_next_hop *route = list->key.routes[i];
        if (route->key.kind == SF_ROUTE_LOOKUP && route->next_vrf >= 0)
            reach_vrf(reach, route->next_vrf);
        for (unsigned path = 0; path < route->key.path_count; path++)
            if (route->key.paths[path].gateway.family == SF_NO_FAMILY)
                reach_vrf(reach, sf_next_hop_port(route, path)->vrf);
    }
}

static bool cut_by_routes(struct cuts cuts[2], const struct sf_vrfs *vrfs, unsigned first)
{
    struct reach reach = {};
    reach_vrf(&reach, first);
    for (unsigned i = 0; i < reach.count; i++) {
        const struct sf_rib *rib = vrfs->by_number[reach.numbers[i]]->rib;
        struct sf_walk walk;
        sf_walk_begin(&walk, rib->fib, NULL);
        for (const struct sf_prefix *prefix; (prefix = sf_walk_next(&walk));) {
            if (!cut_around(cuts, prefix))
                return false;
            if (sf_vrfs_are_in_use(vrfs))
                follow_leaks(&reach, sf_rib_path_list(rib, prefix));
        }
    }
    return true;
}

static int compare_numbers(const void *left, const void *right)
{
    const sf_number *a = left, *b = right;
    return (*a > *b) - (*a < *b);
}

static bool ask_about_ranges(struct sf_comparison *comparison, struct cuts *cuts,
                             enum sf_family family, struct sf_error *error)
{
    struct sf_flow flow = {sources[family == SF_IPV6], .protocol = IPPROTO_UDP};
    struct sf_question question = {SF_A_RANGE, .ingress = {BORROWED_PORT, BORROWED_PORT}};
    for (unsigned which = 0; which < SF_SIDES; which++)
        question.vrf[which] =
            sf_ingress_vrf(comparison->sides[which].router->engine->forwarding, BORROWED_PORT);
    qsort(cuts->at, cuts->count, sizeof(*cuts->at), compare_numbers);
    for (size_t i = 0; i < cuts->count; i++) {
        bool is_last = i + 1 == cuts->count;
        if (!is_last && cuts->at[i] == cuts->at[i + 1])
            continue;
        question.destination = flow.destination = sf_address_numbered(family, cuts->at[i]);
        question.last =
            sf_address_numbered(family, is_last ? highest(family) : cuts->at[i + 1] - 1);
        question.captured = question.length = sf_make_up_frame(&flow, question.head);
        if (!sf_address_is_multicast(&flow.destination) &&
            !sf_comparison_ask(comparison, &question, error))
            return false;
    }
    return true;
}

static bool enter_vrf(struct sf_router *router, const char *name, struct cuts cuts[2],
                      struct sf_error *error)
{
    const struct sf_vrf *vrf = sf_vrfs_find(&router->vrfs, name);
    sf_publish_port_vrf(router->engine, BORROWED_PORT, vrf->number);
    sf_publish_rpf(router->engine, BORROWED_PORT, false, false);
    return cut_by_routes(cuts, &router->vrfs, vrf->number) || sf_fail_memory(error);
}

static bool ask_in_vrf(struct sf_comparison *comparison, const char *name, struct sf_error *error)
{
    struct cuts cuts[2] = {};
    bool asked = sf_comparison_flush(comparison, error);
    for (unsigned i = 0; asked && i < RTE_DIM(special); i++)
        asked = cut_around(cuts, &special[i]) || sf_fail_memory(error);
    for (unsigned which = 0; asked && which < SF_SIDES; which++)
        asked = enter_vrf(comparison->sides[which].router, name, cuts, error);
    asked = asked && ask_about_ranges(comparison, &cuts[0], SF_IPV4, error) &&
            ask_about_ranges(comparison, &cuts[1], SF_IPV6, error);
    free(cuts[0].at);
    free(cuts[1].at);
    return asked;
}

/* `stream` is in the VRF of that name, whatever its own number says. */
static bool has_stream(const struct sf_router *router, const char *vrf, struct sf_stream_id stream)
{
    struct sf_stream_state state;
    stream.vrf = sf_vrfs_find(&router->vrfs, vrf)->number;
    return sf_mrib_describe(router->mrib, &stream, &state);
}

/* One that takes the (*,G), on both sides. */
static struct sf_address other_source(const struct sf_side *sides, const char *vrf,
                                      struct sf_stream_id stream)
{
    enum sf_family family = stream.group.family;
    stream.source = sources[family == SF_IPV6];
    while (has_stream(sides[SF_BEFORE].router, vrf, stream) ||
           has_stream(sides[SF_AFTER].router, vrf, stream))
        stream.source = sf_address_numbered(family, sf_number_of(&stream.source) + 1);
    return stream.source;
}

static bool ask_about_stream(struct sf_comparison *comparison, const char *vrf,
                             struct sf_stream_id stream, struct sf_error *error)
{
    const struct sf_side *sides = comparison->sides;
    struct sf_question question = {SF_A_STREAM, stream.group,
                                   .has_any_source = stream.source.family == SF_NO_FAMILY,
                                   .ingress = {SF_NO_INGRESS, SF_NO_INGRESS}};
    question.source = question.has_any_source ? other_source(sides, vrf, stream) : stream.source;
    for (unsigned which = 0; which < SF_SIDES; which++)
        question.vrf[which] = sf_vrfs_find(&sides[which].router->vrfs, vrf)->number;
    struct sf_flow flow = {question.source, stream.group, .protocol = IPPROTO_UDP};
    question.captured = question.length = sf_make_up_frame(&flow, question.head);
    return sf_comparison_ask(comparison, &question, error);
}

static bool ask_about_streams(struct sf_comparison *comparison, const char *only,
                              struct sf_error *error)
{
    const struct sf_side *sides = comparison->sides;
    for (unsigned which = 0; which < SF_SIDES; which++) {
        const struct sf_router *router = sides[which].router;
        for (struct sf_stream_id stream = {}; sf_mrib_next(router->mrib, &stream);) {
            const char *vrf = router->vrfs.by_number[stream.vrf]->name;
            if ((only && strcmp(vrf, only) != 0) ||
                (which == SF_AFTER && has_stream(sides[SF_BEFORE].router, vrf, stream)))
                continue;
            if (!ask_about_stream(comparison, vrf, stream, error))
                return false;
        }
    }
    return true;
}

/* A router that lacks a VRF of the other gets it, empty. */
static bool share_vrfs(const struct sf_side *sides, struct sf_error *error)
{
    const struct sf_vrf *vrf;
    for (unsigned which = 0; which < SF_SIDES; which++)
        SF_FOR_EACH_VRF(vrf, &sides[which].router->vrfs)
            if (!sf_vrfs_named(&sides[!which].router->vrfs, vrf->name, error))
                return false;
    return true;
}

bool sf_ask_about_addresses(struct sf_comparison *comparison, const char *only,
                            struct sf_error *error)
{
    if (!share_vrfs(comparison->sides, error) || !ask_about_streams(comparison, only, error))
        return false;
    const struct sf_vrf *vrf;
    SF_FOR_EACH_VRF(vrf, &comparison->sides[SF_BEFORE].router->vrfs)
        if ((!only || strcmp(vrf->name, only) == 0) && !ask_in_vrf(comparison, vrf->name, error))
            return false;
    return true;
}
