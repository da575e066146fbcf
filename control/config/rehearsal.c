#include "control/config/rehearsal.h"

#include "control/config/capture.h"
#include "control/config/compare.h"
#include "control/config/run.h"
#include "control/config/text.h"

#define MOST_LOGGED 20

struct sf_router *sf_rehearsal_create(struct sf_error *error)
{
    struct sf_router *router = sf_router_create(true, 0, error);
    if (router)
        router->ports.rehearses = true;
    return router;
}

struct sf_router *sf_rehearsal_start(struct sf_config_source source, struct sf_error *error)
{
    struct sf_router *router = sf_rehearsal_create(error);
    if (!router || !source.name ||
        sf_jobs_finish(router->jobs, sf_config_start(router, source, error), error))
        return router;
    sf_router_destroy(router);
    return NULL;
}

bool sf_rehearse(struct sf_router *router, const struct sf_statement *statement,
                 struct sf_error *error)
{
    struct sf_run run = {.router = router, .statements = statement, .count = 1};
    return sf_jobs_finish(router->jobs, sf_run_start(run, error), error);
}

bool sf_rehearse_all(struct sf_router *router, struct sf_config *changes, struct sf_config *made,
                     struct sf_error *refusal)
{
    for (size_t before = SIZE_MAX; changes->count < before;) {
        before = changes->count;
        changes->count = 0;
        for (size_t i = 0; i < before; i++) {
            struct sf_statement change = changes->statements[i];
            struct sf_error error;
            if (sf_rehearse(router, &change, &error) && sf_config_add(made, &change, &error))
                continue;
            if (changes->count == 0 || error.code == SF_NO_MEMORY)
                *refusal = error;
            if (error.code == SF_NO_MEMORY)
                return false;
            changes->statements[changes->count++] = change;
        }
    }
    return true;
}

bool sf_rehearsal_capture(struct sf_router *router, struct sf_config *config,
                          struct sf_error *error)
{
    bool captured = sf_jobs_finish(router->jobs, sf_capture_start(router, config, error), error);
    sf_config_sort(config);
    return captured;
}

bool sf_config_read(struct sf_config_source source, struct sf_config *config,
                    struct sf_error *error)
{
    struct sf_router *router = sf_rehearsal_start(source, error);
    bool read = router && sf_rehearsal_capture(router, config, error);
    sf_router_destroy(router);
    return read;
}

struct fitting {
    struct sf_router *router;
    struct sf_config waiting; /* objects but routes that the router lacks */
    struct sf_config *made;
    size_t left_out;
};

static void leave_out(struct fitting *fitting, const char *why)
{
    if (fitting->left_out++ < MOST_LOGGED)
        sf_log("warning: left out, since it no longer fits: %s", why);
}

static bool fit_origin(struct fitting *fitting, const struct sf_config *others,
                       enum sf_origin origin, struct sf_error *error)
{
    SF_FOR_EACH_STATEMENT(statement, others)
        if (statement->origin == origin && !sf_config_add(&fitting->waiting, statement, error))
            return false;
    return sf_rehearse_all(fitting->router, &fitting->waiting, fitting->made, error);
}

static bool fit_all_but_routes(struct fitting *fitting, const struct sf_config *config,
                               struct sf_error *error)
{
    struct sf_config others = {};
    bool fitted = sf_config_extend(&others, config, sf_config_first_route(config), error) &&
                  sf_config_arrange(&others, error) &&
                  fit_origin(fitting, &others, SF_FROM_CONFIG, error) &&
                  fit_origin(fitting, &others, SF_FROM_SOCKET, error);
    sf_config_clear(&others);
    sf_config_sort(fitting->made);
    struct sf_error why;
    SF_FOR_EACH_STATEMENT(statement, &fitting->waiting)
        if (fitted && !sf_rehearse(fitting->router, statement, &why))
            leave_out(fitting, why.message);
    return fitted;
}

/* A full table is too long to rehearse again, and a route needs only its VRF and ports. */
static bool route_fits(struct fitting *fitting, const struct sf_statement *route)
{
    for (struct sf_need need = {}; sf_statement_next_need(route, &need);) {
        bool is_vrf = need.kind == SF_VRF_OBJECT;
        if (is_vrf ? sf_vrfs_find(&fitting->router->vrfs, need.name) != NULL
                   : sf_ports_find(&fitting->router->ports, need.name) != NULL)
            continue;
        struct sf_error why = {};
        if (fitting->left_out < MOST_LOGGED)
            sf_error_set(&why, "`%s`: there is no %s \"%s\"", sf_statement_text(route).text,
                         is_vrf ? "VRF" : "port", need.name);
        leave_out(fitting, why.message);
        return false;
    }
    return true;
}

bool sf_config_fit(const struct sf_config *config, struct sf_config *made, const char *remedy,
                   struct sf_error *error)
{
    struct fitting fitting = {.router = sf_rehearsal_create(error), .made = made};
    bool fitted = fitting.router && sf_config_reserve(made, config->count, error) &&
                  fit_all_but_routes(&fitting, config, error);
    for (size_t i = sf_config_first_route(config); fitted && i < config->count; i++)
        if (route_fits(&fitting, &config->statements[i]))
            fitted = sf_config_add(made, &config->statements[i], error);
    if (fitted && fitting.left_out > 0)
        sf_log("warning: %zu left out in all; %s", fitting.left_out, remedy);
    sf_config_clear(&fitting.waiting);
    sf_router_destroy(fitting.router);
    return fitted;
}
