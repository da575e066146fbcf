/* route get and route show. */
#include <stdlib.h>

#include "control/commands/handlers.h"
#include "control/commands/reply.h"
#include "control/route_files/address.h"
#include "control/route_files/words.h"
#include "control/router/addresses.h"
#include "control/trace/prediction.h"
#include "control/trace/telling.h"
#include "dataplane/second_lookup.h"

static json_t *path_json(const struct sf_interface *port, const struct sf_next_hop_path *path)
{
    struct sf_short_text gateway = sf_address_text(&path->gateway);
    return json_pack("{s:s, s:s?, s:i}", "port", port->request.name, "gateway",
                     path->gateway.family ? gateway.text : NULL, "weight", path->weight);
}

static json_t *path_state_json(const struct sf_neighbors *neighbors,
                               const struct sf_interface *port, const struct sf_address *next)
{
    const struct sf_neighbor *neighbor = sf_neighbor_find(neighbors, port, next);
    bool known = neighbor && sf_neighbor_has_mac(neighbor);
    return json_pack("{s:s, s:s, s:o}", "link", sf_port_is_up(port->shared) ? "up" : "down",
                     "neighbor",
                     sf_neighbor_state_name(neighbor ? neighbor->state : SF_NEIGHBOR_UNKNOWN),
                     "lladdr", known ? json_string(sf_mac_text(neighbor->mac).text) : json_null());
}

/* With a `destination`, also says how far each path is from being able to carry it. */
static json_t *paths_json(const struct sf_next_hop *next_hop, const struct sf_address *destination)
{
    const struct sf_next_hop_key *key = &next_hop->key;
    json_t *paths = json_array();
    for (unsigned i = 0; key->kind == SF_ROUTE_UNICAST && i < key->path_count; i++) {
        const struct sf_next_hop_path *path = &key->paths[i];
        const struct sf_interface *port = sf_next_hop_port(next_hop, i);
        json_t *json = path_json(port, path);
        if (destination)
            json = sf_json_merged(
                json, path_state_json(next_hop->table->neighbors, port,
                                      path->gateway.family ? &path->gateway : destination));
        paths = sf_json_appended(paths, json);
    }
    return paths;
}

static json_t *rank_json(const struct sf_next_hop_key *key)
{
    return json_pack("{s:I, s:s}", "metric",
                     (json_int_t)(key->origin == SF_FROM_ADDRESS ? 0 : key->metric), "origin",
                     sf_origin_name(key->origin));
}

/* Takes over `paths`. */
static json_t *route_json(const struct sf_prefix *prefix, const struct sf_next_hop_key *key,
                          json_t *paths)
{
    json_t *json = json_pack("{s:s, s:s}", "prefix", sf_prefix_text(prefix).text, "type",
                             sf_route_kind_name(key->kind));
    if (key->kind == SF_ROUTE_LOOKUP)
        json = sf_json_with(json, "nexthop_vrf", json_string(key->next_vrf));
    return sf_json_with(sf_json_merged(json, rank_json(key)), "paths", paths);
}

/* Adds a row for each path of the route. `prefix` may be NULL. */
static json_t *with_passed_over(json_t *rows, const struct sf_prefix *prefix,
                                const struct sf_next_hop *route,
                                const struct sf_address *destination)
{
    json_t *paths = paths_json(route, destination), *path;
    size_t i;
    json_array_foreach(paths, i, path) {
        json_t *row = rank_json(&route->key);
        if (prefix)
            row = sf_json_merged(json_pack("{s:s}", "prefix", sf_prefix_text(prefix).text), row);
        rows = sf_json_appended(rows, sf_json_merged(row, json_incref(path)));
    }
    json_decref(paths);
    return rows;
}

/* The paths of the longer prefixes that have given way, and of the routes that rank above the one
 * in force. The rows name their prefixes only if there is more than one. */
static json_t *passed_over_json(const struct sf_rib *rib, const struct sf_prefix *matched,
                                const struct sf_address *destination)
{
    json_t *rows = json_array();
    bool fell_through = false;
    for (unsigned length = sf_family_bits(destination->family) + 1; length-- > matched->length;) {
        struct sf_prefix prefix = sf_prefix_of(destination, length);
        const struct sf_path_list *list = sf_rib_path_list(rib, &prefix);
        fell_through |= list && length > matched->length;
        for (unsigned i = 0; list && i < list->key.length; i++) {
            const struct sf_next_hop *route = list->key.routes[i];
            if (length == matched->length && route == list->in_force)
                break;
            rows = with_passed_over(rows, fell_through ? &prefix : NULL, route, destination);
        }
    }
    return rows;
}

static json_t *no_route_json(void)
{
    return json_pack("{s:n, s:s, s:[]}", "prefix", "type", "no_route", "paths");
}

static json_t *choice_json(const struct sf_rib *rib, const struct sf_address *destination)
{
    struct sf_prefix prefix;
    const struct sf_next_hop *route = sf_rib_match(rib, destination, &prefix);
    if (!route)
        return no_route_json();

    json_t *paths = paths_json(route, destination);
    for (unsigned i = 0; route->group && i < route->key.path_count; i++)
        json_object_set_new(json_array_get(paths, i), "in_use",
                            json_boolean(route->paths_in_use >> i & 1));
    json_t *json = route_json(&prefix, &route->key, paths);
    json_t *passed_over = passed_over_json(rib, &prefix, destination);
    if (!passed_over || json_array_size(passed_over) > 0)
        return sf_json_with(json, "passed_over", passed_over);
    json_decref(passed_over);
    return json;
}

/* The same in the table where the packet ends up, and the routes that led it there. */
static json_t *answer_json(const struct sf_vrfs *vrfs, const struct sf_vrf *vrf,
                           const struct sf_address *destination)
{
    json_t *lookups = json_array();
    unsigned count = 0;
    for (; count < SF_MOST_TABLES; count++) {
        struct sf_prefix prefix;
        const struct sf_next_hop *route = sf_rib_match(vrf->rib, destination, &prefix);
        if (!route || route->key.kind != SF_ROUTE_LOOKUP || route->next_vrf < 0)
            break;
        lookups = sf_json_appended(lookups, json_pack("{s:s, s:s, s:s}", "vrf", vrf->name, "prefix",
                                                      sf_prefix_text(&prefix).text, "nexthop_vrf",
                                                      route->key.next_vrf));
        vrf = vrfs->by_number[route->next_vrf];
    }
    json_t *json = count < SF_MOST_TABLES ? choice_json(vrf->rib, destination) : no_route_json();
    if (count > 0)
        return sf_json_with(json, "lookups", lookups);
    json_decref(lookups);
    return json;
}

/* Reads [SUBJECT] [vrf NAME], which as in iproute2 may come in either order. */
static struct sf_vrf *parse_query(const struct sf_request *request, const char **subject,
                                  struct sf_error *error)
{
    char *const *word = request->arguments, *const *end = word + request->count;
    const char *name = NULL;
    for (*subject = NULL; word < end; word++) {
        bool is_keyword = sf_word_is(*word, "vrf");
        const char **place = is_keyword ? &name : subject;
        word += is_keyword;
        if (*place || word == end) {
            sf_fail_usage(request->command, error);
            return NULL;
        }
        *place = *word;
    }
    return sf_vrfs_named(&request->router->vrfs, name, error);
}

enum flow_word {
    VRF,
    FROM,
    IIF,
    PROTO,
    SPORT,
    DPORT,
    FLOW_WORDS
};

struct question {
    const struct sf_vrf *vrf;
    const struct sf_interface *ingress; /* NULL if only the route is asked for */
    struct sf_flow flow;
};

static bool parse_port_number(const struct sf_keyword *word, uint16_t *port, struct sf_error *error)
{
    uint64_t number = 0;
    if (word->value && !sf_parse_number(word->value, word->name, 0, UINT16_MAX, &number, error))
        return false;
    *port = number;
    return true;
}

static bool parse_flow(const struct sf_keyword *words, struct sf_flow *flow, struct sf_error *error)
{
    flow->protocol = IPPROTO_UDP;
    if (words[FROM].value && !sf_parse_address(words[FROM].value, &flow->source, error))
        return false;
    if (words[FROM].value && flow->source.family != flow->destination.family)
        return sf_fail(error, "the source and the destination are of different families");
    return (!words[PROTO].value || sf_parse_protocol(words[PROTO].value, &flow->protocol, error)) &&
           parse_port_number(&words[SPORT], &flow->source_port, error) &&
           parse_port_number(&words[DPORT], &flow->destination_port, error);
}

static bool find_ingress(struct sf_router *router, const struct sf_keyword *words,
                         struct question *question, struct sf_error *error)
{
    if (!words[IIF].value) {
        question->ingress = sf_likely_ingress(router, question->vrf, &question->flow.source);
        return question->ingress ||
               sf_fail_as(error, SF_NOT_FOUND, "VRF %s has no port for a packet to come in by",
                          question->vrf->name);
    }
    question->ingress = sf_ports_named(&router->ports, words[IIF].value, error);
    if (!question->ingress)
        return false;
    if (words[VRF].value && question->ingress->vrf != question->vrf->number)
        return sf_fail(error, "port %s is not in VRF %s", words[IIF].value, question->vrf->name);
    question->vrf = sf_vrf_of(router, question->ingress);
    return true;
}

static bool parse_question(struct sf_request *request, struct question *question,
                           struct sf_error *error)
{
    /* As in iproute2, the VRF may come before the address. */
    char **arguments = request->arguments;
    if (request->count > 2 && sf_word_is(arguments[0], "vrf"))
        memcpy(arguments, (char *[]){arguments[2], arguments[0], arguments[1]}, sizeof(char *[3]));
    if (sf_word_is(arguments[0], "vrf")) {
        sf_fail_usage(request->command, error);
        return false;
    }
    struct sf_keyword words[FLOW_WORDS + 1] = {[VRF].name = "vrf",     [FROM].name = "from",
                                               [IIF].name = "iif",     [PROTO].name = "proto",
                                               [SPORT].name = "sport", [DPORT].name = "dport"};
    if (!sf_take_keywords(request, 1, words, error) ||
        !(question->vrf = sf_vrfs_named(&request->router->vrfs, words[VRF].value, error)) ||
        !sf_parse_address(arguments[0], &question->flow.destination, error))
        return false;
    if (request->count == (words[VRF].value ? 3 : 1))
        return true;

    struct sf_flow *flow = &question->flow;
    if (!parse_flow(words, flow, error) || !find_ingress(request->router, words, question, error))
        return false;
    if (!words[FROM].value)
        flow->source = sf_likely_source(question->ingress, flow->destination.family);
    return true;
}

bool sf_do_route_get(struct sf_request *request, struct sf_error *error)
{
    struct question question = {};
    if (!parse_question(request, &question, error))
        return false;
    const struct sf_address *address = &question.flow.destination;
    json_t *answer = sf_json_merged(json_pack("{s:s}", "address", sf_address_text(address).text),
                                    answer_json(&request->router->vrfs, question.vrf, address));
    if (!question.ingress)
        return sf_reply(request, answer, error);

    union sf_prediction prediction;
    sf_predict(request->router, question.ingress, &question.flow, &prediction);
    const struct sf_story story = sf_story_of(request->router, &prediction.sample);
    if (request->json)
        return sf_reply(request, sf_json_with(answer, "packet", sf_story_json(&story)), error);
    if (!sf_reply(request, answer, error))
        return false;
    fputc('\n', request->out);
    sf_story_print(&story, request->out);
    return true;
}

/* A route that has given way to a standby is flagged in iproute2's words, which files may hold. */
static void print_line(const struct sf_prefix *prefix, const struct sf_next_hop *next_hop,
                       bool passed_over, FILE *out)
{
    struct sf_route route;
    sf_next_hop_describe(next_hop, &route);
    route.prefix = *prefix;
    sf_route_print(&route, out);
    if (!sf_origins_rank_alike(next_hop->key.origin, SF_FROM_SOCKET))
        fprintf(out, " proto %s", sf_origin_name(next_hop->key.origin));
    if (passed_over || (route.kind == SF_ROUTE_LOOKUP && next_hop->next_vrf < 0))
        fputs(next_hop->health == SF_LINK_DOWN ? " linkdown" : " dead", out);
    fputc('\n', out);
}

/* Of the table as it was when the listing began, if a load replaces it. */
struct listing {
    struct sf_job job;
    const struct sf_request *request;
    struct sf_rib *rib;
    bool is_whole, has_routes;
    struct sf_prefix within;
    struct sf_walk walk;
};

/* One route at a time, since a whole table as one JSON value would take a gigabyte. */
static bool print_json(struct listing *listing, const struct sf_prefix *prefix,
                       const struct sf_next_hop *route, bool in_force)
{
    json_t *json = sf_json_with(route_json(prefix, &route->key, paths_json(route, NULL)),
                                "in_force", json_boolean(in_force));
    fputs(listing->has_routes ? "," : "", listing->request->out);
    listing->has_routes = true;
    bool printed = json && json_dumpf(json, listing->request->out, JSON_COMPACT) == 0;
    json_decref(json);
    return printed;
}

static bool print_prefix(struct listing *listing, const struct sf_prefix *prefix)
{
    const struct sf_path_list *list = sf_rib_path_list(listing->rib, prefix);
    bool passed_over = true;
    for (unsigned rank = 0; list && rank < list->key.length; rank++) {
        const struct sf_next_hop *route = list->key.routes[rank];
        passed_over &= route != list->in_force;
        if (sf_next_hop_is_own_address(route))
            continue;
        if (!listing->request->json)
            print_line(prefix, route, passed_over, listing->request->out);
        else if (!print_json(listing, prefix, route, route == list->in_force))
            return false;
    }
    return true;
}

static enum sf_progress list_some(struct sf_job *job, struct sf_error *error)
{
    struct listing *listing = (struct listing *)job;
    unsigned long began = sf_step_begin();
    for (const struct sf_prefix *prefix; (prefix = sf_walk_next(&listing->walk));) {
        if (!listing->is_whole && !sf_prefix_contains(&listing->within, &prefix->address))
            break;
        if (!print_prefix(listing, prefix))
            return sf_done_if(sf_fail_memory(error));
        if (!sf_step_has_time(began))
            return SF_WORKING;
    }
    fputs(listing->request->json ? "]" : "", listing->request->out);
    return SF_DONE;
}

static void end_listing(struct sf_job *job)
{
    struct listing *listing = (struct listing *)job;
    sf_rib_release(listing->rib);
    free(listing);
}

bool sf_do_route_show(struct sf_request *request, struct sf_error *error)
{
    struct sf_prefix within = {0};
    const char *subject;
    const struct sf_vrf *vrf = parse_query(request, &subject, error);
    if (!vrf || (subject && !sf_parse_prefix(subject, &within, error)))
        return false;
    struct listing *listing = sf_job_create(sizeof(*listing), list_some, end_listing, error);
    if (!listing)
        return false;

    request->job = &listing->job;
    listing->request = request;
    listing->rib = sf_rib_hold(vrf->rib);
    listing->is_whole = !subject;
    listing->within = within;
    sf_walk_begin(&listing->walk, listing->rib->fib, &within);
    fputs(request->json ? ",\"routes\":[" : "", request->out);
    return true;
}
