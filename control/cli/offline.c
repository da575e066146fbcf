#include "control/cli/offline.h"

#include "control/base/text.h"
#include "control/mgmt/startup.h"
#include "control/router/load.h"
#include "tables/random.h"

bool sf_offline_note_input(struct sf_offline_options *options, const char *path,
                           struct sf_error *error)
{
    if (strcmp(path, "-") != 0)
        return true;
    if (options->stdin_taken)
        return sf_fail(error, "only one input can come from stdin");
    options->stdin_taken = true;
    return true;
}

bool sf_offline_option(struct sf_offline_options *options, const char *name, const char *value,
                       struct sf_error *error)
{
    if (strcmp(name, "spread") == 0)
        return sf_parse_number(value, "--spread", 1, SF_MAX_SPREAD, &options->spread, error);
    if (strcmp(name, "seed") == 0) {
        if (!sf_parse_number(value, "--seed", 0, UINT64_MAX, &options->seed, error))
            return false;
        options->seed = sf_mix(options->seed) | 1; /* to the tables, 0 means no seed */
        return true;
    }

    if (strcmp(name, "vrf") == 0) {
        if (options->vrf)
            return sf_fail(error, "there can be only one --vrf");
        options->vrf = value;
        return sf_check_vrf_name(value, error);
    }

    if (strcmp(name, "state") == 0) {
        if (options->state)
            return sf_fail(error, "there can be only one --state");
        options->state = value;
        return true;
    }

    if (strcmp(name, "config") == 0) {
        if (options->config)
            return sf_fail(error, "there can be only one --config");
        options->config = value;
    } else {
        if (options->route_file_count == SF_MOST_ROUTE_FILES)
            return sf_fail(error, "more than %d route files", SF_MOST_ROUTE_FILES);
        options->route_files[options->route_file_count++] = value;
    }
    return sf_offline_note_input(options, value, error);
}

static bool populate(struct sf_router *router, const struct sf_offline_options *options,
                     struct sf_error *error)
{
    /* A configuration is held to the daemon's rule that a port is added before it is named. */
    if (!sf_start_offline(router, options->config, options->state, error))
        return false;
    router->ports.on_demand = router->vrfs.on_demand = true;
    bool is_configured = sf_vrfs_find(&router->vrfs, options->vrf) != NULL;
    const struct sf_vrf *vrf = sf_vrfs_named(&router->vrfs, options->vrf, error);
    if (!vrf)
        return false;
    if (!is_configured) {
        router->ports.on_demand_vrf.number = vrf->number;
        memcpy(router->ports.on_demand_vrf.name, vrf->name, sizeof(vrf->name));
    }
    struct sf_load_plan plan = {.vrfs = &router->vrfs,
                                .origin = SF_FROM_CONFIG,
                                .replace = options->routes_replace,
                                .spread = options->spread,
                                .names = options->route_files,
                                .count = options->route_file_count,
                                .fd = -1};
    if (plan.count > 0 && !sf_jobs_finish(router->jobs, sf_load_start(&plan, error), error))
        return false;
    return is_configured || vrf->rib->count > 0 ||
           sf_fail(error, "there is no VRF \"%s\" in the configuration or the routes", vrf->name);
}

struct sf_router *sf_offline_router(const struct sf_offline_options *options,
                                    struct sf_error *error)
{
    struct sf_router *router = sf_router_create(true, options->seed, error);
    if (!router || populate(router, options, error))
        return router;
    sf_router_destroy(router);
    return NULL;
}
