/* route add, replace, del, load and flush. */
#include <unistd.h>

#include "control/base/text.h"
#include "control/commands/effects.h"
#include "control/commands/handlers.h"
#include "control/commands/reply.h"
#include "control/route_files/address.h"
#include "control/route_files/route_file.h"
#include "control/router/load.h"
#include "control/router/static_routes.h"
#include "control/syntax/route_loads.h"

bool sf_do_route_set(struct sf_request *request, struct sf_error *error)
{
    struct sf_route route;
    if (!sf_route_parse(request->arguments, request->count, &route, error))
        return false;
    struct sf_vrf *vrf = sf_vrfs_of_route(&request->router->vrfs, &route, error);
    if (!vrf)
        return false;
    bool replaces = sf_request_is(request, SF_ROUTE_REPLACE_COMMAND);
    struct sf_next_hop_key key;
    request->unchanged = replaces &&
                         sf_next_hop_key_from_route(vrf, &route, request->origin, &key, error) &&
                         sf_route_is_present(vrf, &route.prefix, &key);
    /* Even if it is unchanged, since a load that is under way must not undo it. */
    if (!(replaces || request->restoring ? sf_route_replace : sf_route_add)(vrf, &route,
                                                                            request->origin, error))
        return false;
    const struct sf_prefix *prefix = &route.prefix;
    if (sf_address_is_multicast(&prefix->address) &&
        prefix->length >= (prefix->address.family == SF_IPV4 ? 4 : 8))
        sf_reply_warning(request, "%s is multicast, so this route has no effect; see `help mroute`",
                         sf_prefix_text(prefix).text);
    if (request->effect)
        sf_print_route(request->effect, vrf, &route.prefix,
                       sf_rib_find(vrf->rib, &route.prefix, request->origin, &route.metric));
    return true;
}

bool sf_do_route_del(struct sf_request *request, struct sf_error *error)
{
    struct sf_route route;
    if (!sf_route_parse(request->arguments, request->count, &route, error))
        return false;
    struct sf_vrf *vrf = sf_vrfs_of_route(&request->router->vrfs, &route, error);
    if (!vrf)
        return request->restoring;
    if (!sf_rib_shed(vrf->rib, &route.prefix, error))
        return false;
    const struct sf_next_hop *found = sf_route_find(vrf, &route, request->origin);
    if (found)
        sf_print_route_deletion(request->effect, vrf->name, &route.prefix, found->key.metric);
    return (request->restoring && !found) || sf_route_delete(vrf, &route, request->origin, error);
}

/* `plan` has what is special to the command. */
static bool start_load(struct sf_request *request, const char *vrf, struct sf_load_plan plan,
                       struct sf_error *error)
{
    plan.vrfs = &request->router->vrfs;
    if (vrf && !(plan.only = sf_vrfs_named(plan.vrfs, vrf, error)))
        return request->restoring;
    plan.origin = request->origin;
    plan.saver = request->saver;
    plan.unchanged = &request->unchanged;
    request->job = sf_load_start(&plan, error);
    return request->job != NULL;
}

/* Several lines may name one file, so it is rewound. */
static int find_attachment(const struct sf_request *request, const char *name)
{
    for (const struct sf_attachment *file = request->attachments; file; file = file->next)
        if (strcmp(file->name, name) == 0 && lseek(file->fd, 0, SEEK_SET) == 0)
            return file->fd;
    return -1;
}

bool sf_do_route_load(struct sf_request *request, struct sf_error *error)
{
    struct sf_keyword given[] = {
        {"replace", .is_flag = true}, {.name = "spread"}, {.name = "vrf"}, {0}};
    uint64_t spread = 0;
    if (!sf_take_keywords(request, 1, given, error) ||
        (given[1].value &&
         !sf_parse_number(given[1].value, "spread", 1, SF_MAX_SPREAD, &spread, error)))
        return false;
    const char *name = request->arguments[0], *config = request->config_path;
    if (request->attachments)
        request->upload = find_attachment(request, name);
    if (!config && !sf_check_upload(request, error))
        return false;

    struct sf_path_text path = sf_path_beside(config ? config : "", name);
    return start_load(request, given[2].value,
                      (struct sf_load_plan){.replace = given[0].value != NULL,
                                            .spread = spread,
                                            .names = &(const char *){path.text},
                                            .count = 1,
                                            .fd = request->upload},
                      error);
}

bool sf_do_route_flush(struct sf_request *request, struct sf_error *error)
{
    struct sf_keyword given[] = {{.name = "vrf"}, {0}};
    return sf_take_keywords(request, 0, given, error) &&
           start_load(request, given[0].value ? given[0].value : SF_DEFAULT_VRF,
                      (struct sf_load_plan){.replace = true, .fd = -1}, error);
}
