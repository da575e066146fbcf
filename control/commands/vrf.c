#include "control/commands/effects.h"
#include "control/commands/handlers.h"
#include "control/commands/reply.h"

bool sf_do_vrf_add(struct sf_request *request, struct sf_error *error)
{
    struct sf_vrfs *vrfs = &request->router->vrfs;
    struct sf_vrf_request wanted;
    if (!sf_parse_vrf(request, &wanted, error))
        return false;
    if (request->restoring && sf_vrfs_find(vrfs, wanted.name))
        return true;
    sf_print_vrf(request->effect, &wanted);
    struct sf_vrf *vrf = sf_vrfs_add(vrfs, wanted.name, wanted.table, request->origin, error);
    return vrf && sf_vrf_set_fall_through(vrf, wanted.fall_through, error);
}

/* Waits for what a change has left the route tables to do. */
struct clearance {
    struct sf_job job;
    const struct sf_ribs *ribs;
};

static enum sf_progress await_refresh(struct sf_job *job, struct sf_error *error)
{
    (void)error;
    return sf_ribs_are_refreshing(((struct clearance *)job)->ribs) ? SF_WAITING : SF_DONE;
}

bool sf_do_vrf_set(struct sf_request *request, struct sf_error *error)
{
    struct sf_vrf_request wanted;
    struct sf_vrf *vrf = sf_parse_vrf(request, &wanted, error)
                             ? sf_vrfs_named(&request->router->vrfs, wanted.name, error)
                             : NULL;
    if (!vrf)
        return false;
    request->unchanged = vrf->fall_through == wanted.fall_through;
    if (request->unchanged)
        return true;
    struct clearance *clearance =
        sf_job_create(sizeof(*clearance), await_refresh, sf_job_free, error);
    if (!clearance)
        return false;
    clearance->ribs = vrf->rib->ribs;
    request->job = &clearance->job;
    request->in_force = sf_vrf_set_fall_through(vrf, wanted.fall_through, error);
    vrf->origin = request->origin;
    wanted = sf_vrf_request_of(vrf);
    sf_print_vrf(request->effect, &wanted);
    return request->in_force;
}

/* So that by the reply, the gateways that only its routes used are gone too. */
static enum sf_progress await_demolition(struct sf_job *job, struct sf_error *error)
{
    (void)error;
    return sf_ribs_are_demolishing(((struct clearance *)job)->ribs) ? SF_WAITING : SF_DONE;
}

bool sf_do_vrf_del(struct sf_request *request, struct sf_error *error)
{
    struct sf_vrfs *vrfs = &request->router->vrfs;
    if (request->count != 1)
        return sf_fail_usage(request->command, error);
    struct sf_vrf *vrf = sf_vrfs_named(vrfs, request->arguments[0], error);
    if (!vrf)
        return request->restoring;
    struct clearance *clearance =
        sf_job_create(sizeof(*clearance), await_demolition, sf_job_free, error);
    if (!clearance)
        return false;
    clearance->ribs = vrfs->ribs;
    request->job = &clearance->job;
    if (request->effect)
        fprintf(request->effect, "vrf del %s", vrf->name);
    request->in_force = sf_vrfs_delete(vrfs, vrf, error);
    return request->in_force;
}

static json_t *vrf_rows(const struct sf_vrf *vrf)
{
    return json_pack("[{s:s, s:o, s:i, s:I, s:b}]", "name", vrf->name, "table",
                     vrf->table ? json_integer(vrf->table) : json_null(), "ports",
                     sf_vrf_port_count(vrf), "routes", (json_int_t)sf_route_count(vrf),
                     "fall_through", vrf->fall_through);
}

bool sf_do_vrf_show(struct sf_request *request, struct sf_error *error)
{
    return sf_reply_by_vrf(request, json_object(), "vrfs", vrf_rows, error);
}
