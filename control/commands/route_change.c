/* route add, replace, del, load and flush. */
#include <limits.h>

#include "control/base/text.h"
#include "control/commands/handlers.h"
#include "control/route_files/route_file.h"
#include "control/router/load.h"
#include "control/router/static_routes.h"

bool sf_do_route_set(struct sf_request *request, struct sf_error *error)
{
    struct sf_route route;
    if (!sf_route_parse(request->arguments, request->count, &route, error))
        return false;
    struct sf_vrf *vrf = sf_vrfs_of_route(&request->router->vrfs, &route, error);
    bool must_be_new = sf_request_is(request, SF_ROUTE_ADD_COMMAND) && !request->restoring;
    return vrf &&
           (must_be_new ? sf_route_add : sf_route_replace)(vrf, &route, request->origin, error);
}

bool sf_do_route_del(struct sf_request *request, struct sf_error *error)
{
    struct sf_route route;
    if (!sf_route_parse(request->arguments, request->count, &route, error))
        return false;
    struct sf_vrf *vrf = sf_vrfs_of_route(&request->router->vrfs, &route, error);
    if (request->restoring && (!vrf || !sf_route_find(vrf, &route, request->origin)))
        return true;
    return vrf && sf_route_delete(vrf, &route, request->origin, error);
}

/* `plan` has what is special to the command. */
static bool start_load(struct sf_request *request, const char *vrf, struct sf_load_plan plan,
                       struct sf_error *error)
{
    plan.vrfs = &request->router->vrfs;
    if (vrf && !(plan.only = sf_vrfs_named(plan.vrfs, vrf, error)))
        return request->restoring;
    plan.origin = request->origin;
    plan.fd = request->upload;
    plan.save = request->save_draft;
    plan.saver = request->saver;
    request->job = sf_load_start(&plan, error);
    return request->job != NULL;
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
    if (!config && !sf_check_upload(request, error))
        return false;

    const char *slash = config ? strrchr(config, '/') : NULL;
    char path[2 * PATH_MAX];
    if (slash && *name != '/') {
        snprintf(path, sizeof(path), "%.*s%s", (int)(slash + 1 - config), config, name);
        name = path;
    }
    return start_load(
        request, given[2].value,
        (struct sf_load_plan){
            .replace = given[0].value != NULL, .spread = spread, .names = &name, .count = 1},
        error);
}

bool sf_do_route_flush(struct sf_request *request, struct sf_error *error)
{
    struct sf_keyword given[] = {{.name = "vrf"}, {0}};
    return sf_take_keywords(request, 0, given, error) &&
           start_load(request, given[0].value ? given[0].value : SF_DEFAULT_VRF,
                      (struct sf_load_plan){.replace = true}, error);
}
