/* route add, replace, del, load and flush. */
#include <limits.h>

#include "control/base/text.h"
#include "control/commands/handlers.h"
#include "control/router/load.h"
#include "control/router/static_routes.h"
#include "control/routes/route_file.h"

bool sf_do_route_set(struct sf_request *request, struct sf_error *error)
{
    struct sf_route route;
    if (!sf_route_parse(request->arguments, request->count, &route, error))
        return false;
    bool must_be_new = sf_request_is(request, SF_ROUTE_ADD_COMMAND) && !request->restoring;
    return (must_be_new ? sf_route_add : sf_route_replace)(sf_main_vrf(request->router), &route,
                                                           request->origin, error);
}

bool sf_do_route_del(struct sf_request *request, struct sf_error *error)
{
    struct sf_route route;
    if (!sf_route_parse(request->arguments, request->count, &route, error))
        return false;
    if (request->restoring && !sf_route_find(sf_main_vrf(request->router), &route, request->origin))
        return true;
    return sf_route_delete(sf_main_vrf(request->router), &route, request->origin, error);
}

/* `plan` has what is special to the command. */
static bool start_load(struct sf_request *request, struct sf_load_plan plan, struct sf_error *error)
{
    plan.vrf = sf_main_vrf(request->router);
    plan.origin = request->origin;
    plan.fd = request->upload;
    plan.save = request->save_table;
    plan.saver = request->saver;
    request->job = sf_load_start(&plan, error);
    return request->job != NULL;
}

bool sf_do_route_load(struct sf_request *request, struct sf_error *error)
{
    struct sf_keyword given[] = {{"replace", .is_flag = true}, {.name = "spread"}, {0}};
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
        request,
        (struct sf_load_plan){
            .replace = given[0].value != NULL, .spread = spread, .names = &name, .count = 1},
        error);
}

bool sf_do_route_flush(struct sf_request *request, struct sf_error *error)
{
    return start_load(request, (struct sf_load_plan){.replace = true}, error);
}
