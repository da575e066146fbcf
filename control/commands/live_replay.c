/* The `replay` command. */
#include <sched.h>
#include <stdlib.h>

#include "control/commands/handlers.h"
#include "control/commands/reply.h"
#include "control/replay/judgement.h"
#include "control/replay/render.h"
#include "control/replay/replay.h"

/* A router has better uses for its memory: this holds about 1.6 million short packets. */
#define MOST_FEED_MEMORY ((size_t)256 << 20)

struct live_replay {
    struct sf_job job;
    struct sf_request *request;
    struct sf_trace trace;
    struct sf_replay *replay;
};

static bool parse_settings(const struct sf_request *request, struct sf_replay_plan *plan,
                           struct sf_error *error)
{
    struct sf_keyword given[] = {
        {.name = "vrf"},
        {.name = "budget"},
        {.name = "passes"},
        {.name = "rate"},
        {"count-waiting", .is_flag = true},
        {"find-rate", .is_flag = true},
        {"strict", .is_flag = true},
        {"ignore-checksums", .is_flag = true},
        {0},
    };
    if (!sf_take_keywords(request, 1, given, error))
        return false;
    for (const struct sf_keyword *keyword = given + 1; keyword->name; keyword++)
        if (keyword->value && !sf_replay_set(&plan->settings, keyword->name, keyword->value, error))
            return false;
    const struct sf_vrf *vrf = sf_vrfs_named(&request->router->vrfs, given[0].value, error);
    if (!vrf)
        return false;
    if (given[0].value && sf_vrf_port_count(vrf) == 0)
        return sf_fail(error, "the VRF %s has no port for the packets to come in by", vrf->name);
    plan->vrf = vrf->number;
    return sf_replay_check(&plan->settings, error);
}

static bool print_report(struct sf_request *request, const struct sf_report *report,
                         struct sf_error *error)
{
    if (!sf_report_passes(report))
        request->shortfall = "the budget was missed";
    if (request->json)
        return sf_reply(request, sf_report_json(report), error);
    sf_report_print(report, request->out);
    return true;
}

static enum sf_progress step(struct sf_job *job, struct sf_error *error)
{
    struct live_replay *live = (struct live_replay *)job;
    unsigned long began = sf_step_begin();
    enum sf_replay_status status;
    while ((status = sf_replay_step(live->replay, error)) < SF_REPLAY_DONE) {
        if (!sf_step_has_time(began))
            return SF_WORKING;
        if (status == SF_REPLAY_WAITING)
            sched_yield();
    }
    return sf_done_if(status == SF_REPLAY_DONE &&
                      print_report(live->request, sf_replay_report(live->replay), error));
}

static void destroy(struct sf_job *job)
{
    struct live_replay *live = (struct live_replay *)job;
    sf_replay_destroy(live->replay);
    if (live->trace.capture)
        sf_capture_close(live->trace.capture);
    free(live);
}

bool sf_do_replay(struct sf_request *request, struct sf_error *error)
{
    struct sf_router *router = request->router;
    struct sf_replay_plan plan = {
        .settings = {.budget_ns = router->engine->budget_ns, .passes = SF_DEFAULT_PASSES},
        .most_memory = MOST_FEED_MEMORY,
        .trace_count = 1,
    };
    if (!parse_settings(request, &plan, error) || !sf_check_upload(request, error))
        return false;
    struct live_replay *live = sf_job_create(sizeof(*live), step, destroy, error);
    if (!live)
        return false;
    request->job = &live->job;
    live->request = request;

    live->trace.port = SF_ANY_PORT;
    live->trace.capture = sf_capture_from_fd(request->upload, request->arguments[0], error);
    plan.traces = &live->trace;
    if (live->trace.capture)
        live->replay = sf_replay_create(router, &plan, error);
    return live->replay != NULL;
}
