#include "control/commands/handlers.h"

#include "control/commands/reply.h"

static bool do_version(struct sf_request *request, struct sf_error *error)
{
    return sf_reply(request,
                    json_pack("{s:s, s:i}", "version", SF_VERSION, "protocol", SF_PROTOCOL_VERSION),
                    error);
}

static bool do_help(struct sf_request *request, struct sf_error *error)
{
    if (!request->json)
        return sf_help_print(request->arguments, request->count, request->out, error);
    char text[8192] = "";
    FILE *out = fmemopen(text, sizeof(text) - 1, "w");
    if (!out)
        return sf_fail_memory(error);
    bool known = sf_help_print(request->arguments, request->count, out, error);
    fclose(out);
    return known && sf_reply(request, json_pack("{s:s}", "help", text), error);
}

static bool do_restart(struct sf_request *request, struct sf_error *error)
{
    const struct sf_host *host = &request->router->host;
    if (!host->daemon)
        return sf_fail(error, "only a running router can restart");
    request->job = host->restart(host->daemon, error);
    return request->job != NULL;
}

static bool do_top(struct sf_request *, struct sf_error *error)
{
    return sf_fail(error, "top is part of sunflowerctl; other clients can poll `stats`");
}

static sf_handler *const handlers[SF_COMMAND_COUNT] = {
    [SF_ROUTE_ADD_COMMAND] = sf_do_route_set,
    [SF_ROUTE_REPLACE_COMMAND] = sf_do_route_set,
    [SF_ROUTE_DEL_COMMAND] = sf_do_route_del,
    [SF_ROUTE_GET_COMMAND] = sf_do_route_get,
    [SF_ROUTE_SHOW_COMMAND] = sf_do_route_show,
    [SF_ROUTE_LOAD_COMMAND] = sf_do_route_load,
    [SF_ROUTE_FLUSH_COMMAND] = sf_do_route_flush,
    [SF_MROUTE_ADD_COMMAND] = sf_do_mroute_set,
    [SF_MROUTE_REPLACE_COMMAND] = sf_do_mroute_set,
    [SF_MROUTE_DEL_COMMAND] = sf_do_mroute_del,
    [SF_MROUTE_SHOW_COMMAND] = sf_do_mroute_show,
    [SF_VRF_ADD_COMMAND] = sf_do_vrf_add,
    [SF_VRF_SET_COMMAND] = sf_do_vrf_set,
    [SF_VRF_DEL_COMMAND] = sf_do_vrf_del,
    [SF_VRF_SHOW_COMMAND] = sf_do_vrf_show,
    [SF_PORT_ADD_COMMAND] = sf_do_port_add,
    [SF_PORT_SET_COMMAND] = sf_do_port_set,
    [SF_PORT_DEL_COMMAND] = sf_do_port_del,
    [SF_PORT_SHOW_COMMAND] = sf_do_port_show,
    [SF_ADDR_ADD_COMMAND] = sf_do_addr_add,
    [SF_ADDR_DEL_COMMAND] = sf_do_addr_del,
    [SF_ADDR_SHOW_COMMAND] = sf_do_addr_show,
    [SF_NEIGH_ADD_COMMAND] = sf_do_neigh_add,
    [SF_NEIGH_DEL_COMMAND] = sf_do_neigh_del,
    [SF_NEIGH_FLUSH_COMMAND] = sf_do_neigh_flush,
    [SF_NEIGH_SHOW_COMMAND] = sf_do_neigh_show,
    [SF_SFLOW_SET_COMMAND] = sf_do_sflow_set,
    [SF_SFLOW_DEL_COMMAND] = sf_do_sflow_del,
    [SF_SFLOW_SHOW_COMMAND] = sf_do_sflow_show,
    [SF_STATS_CLEAR_COMMAND] = sf_do_stats_clear,
    [SF_IGMP_SHOW_COMMAND] = sf_do_igmp_show,
    [SF_IGMP_GROUPS_COMMAND] = sf_do_igmp_groups,
    [SF_STATS_COMMAND] = sf_do_stats,
    [SF_LATENCY_COMMAND] = sf_do_latency,
    [SF_TOP_COMMAND] = do_top,
    [SF_MONITOR_COMMAND] = sf_do_monitor,
    [SF_TRACE_COMMAND] = sf_do_trace,
    [SF_CAPTURE_COMMAND] = sf_do_trace,
    [SF_REPLAY_COMMAND] = sf_do_replay,
    [SF_RESTART_COMMAND] = do_restart,
    [SF_VERSION_COMMAND] = do_version,
    [SF_HELP_COMMAND] = do_help,
};

bool sf_request_parse(struct sf_request *request, char *line, struct sf_error *error)
{
    request->command = NULL;
    int count = sf_split_words(line, request->words, SF_MAX_ROUTE_WORDS, error);
    if (count <= 0)
        return count == 0;

    unsigned used;
    request->command = sf_command_find(request->words, count, &used, error);
    if (!request->command)
        return false;
    request->arguments = request->words + used;
    request->count = count - used;

    /* The usage shows whether arguments are needed, allowed or neither. */
    char first = request->command->arguments[0];
    bool fits = first == '[' || (first == '\0') == (request->count == 0);
    return fits || sf_fail_usage(request->command, error);
}

/* A command that is over, but whose changes to Linux are not. */
struct epilogue {
    struct sf_job job;
    const struct sf_request *request;
    enum sf_progress outcome;
    struct sf_error error;
};

static bool awaits_host(const struct sf_request *request)
{
    return request->router->host.changes_done < request->host_change;
}

static enum sf_progress await_host(struct sf_job *job, struct sf_error *error)
{
    const struct epilogue *epilogue = (struct epilogue *)job;
    if (awaits_host(epilogue->request))
        return SF_WAITING;
    *error = epilogue->error;
    return epilogue->outcome;
}

static enum sf_progress conclude(struct sf_request *request, enum sf_progress outcome,
                                 const struct sf_error *error)
{
    sf_request_abandon(request);
    struct sf_error ignored;
    struct epilogue *epilogue =
        awaits_host(request) ? sf_job_create(sizeof(*epilogue), await_host, sf_job_free, &ignored)
                             : NULL;
    if (!epilogue)
        return outcome;
    epilogue->request = request;
    epilogue->outcome = outcome;
    if (outcome == SF_FAILED)
        epilogue->error = *error;
    request->job = &epilogue->job;
    request->in_force |= outcome == SF_DONE;
    return SF_WAITING;
}

enum sf_progress sf_request_step(struct sf_request *request, struct sf_error *error)
{
    const struct sf_host *host = &request->router->host;
    uint64_t changes_before = host->changes_begun;
    enum sf_progress progress;
    if (request->job)
        progress = request->job->step(request->job, error);
    else if (request->command && !handlers[request->command - sf_commands](request, error))
        progress = SF_FAILED;
    else
        progress = request->job ? SF_WORKING : SF_DONE;
    if (host->changes_begun != changes_before)
        request->host_change = host->changes_begun;
    return sf_is_over(progress) ? conclude(request, progress, error) : progress;
}

void sf_request_abandon(struct sf_request *request)
{
    sf_job_destroy(request->job);
    request->job = NULL;
}

bool sf_request_run(struct sf_request *request, struct sf_error *error)
{
    enum sf_progress progress = sf_request_step(request, error);
    if (sf_is_over(progress))
        return progress == SF_DONE;
    bool done = sf_jobs_finish(request->router->jobs, request->job, error);
    request->job = NULL;
    return done;
}
