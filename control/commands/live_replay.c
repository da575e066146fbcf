#include "control/commands/live_replay.h"

#include <sched.h>
#include <stdlib.h>

#include "control/commands/handlers.h"
#include "control/commands/reply.h"
#include "dataplane/clock.h"

#define SLICE_NS 1000000

struct sf_live_replay {
    struct sf_trace trace;
    struct sf_replay *replay;
};

static bool parse_settings(const struct sf_request *request, struct sf_replay_settings *settings,
                           struct sf_error *error)
{
    struct sf_keyword given[] = {
        {.name = "budget"},
        {.name = "passes"},
        {.name = "rate"},
        {"strict", .is_flag = true},
        {"ignore-checksums", .is_flag = true},
        {0},
    };
    if (!sf_take_keywords(request, 1, given, error))
        return false;
    for (const struct sf_keyword *keyword = given; keyword->name; keyword++)
        if (keyword->value && !sf_replay_set(settings, keyword->name, keyword->value, error))
            return false;
    return true;
}

struct sf_live_replay *sf_live_replay_start(const struct sf_request *request,
                                            struct sf_error *error)
{
    struct sf_router *router = request->router;
    struct sf_replay_plan plan = {
        .settings = {.budget_ns = router->engine->budget_ns, .passes = SF_DEFAULT_PASSES},
        .trace_count = 1,
    };
    if (!parse_settings(request, &plan.settings, error) || !sf_check_upload(request, error))
        return NULL;
    struct sf_live_replay *live = calloc(1, sizeof(*live));
    if (!live) {
        (void)sf_fail_memory(error);
        return NULL;
    }

    live->trace.port = SF_ANY_PORT;
    live->trace.capture = sf_capture_from_fd(request->upload, request->arguments[0], error);
    plan.traces = &live->trace;
    if (live->trace.capture)
        live->replay = sf_replay_create(router, &plan, error);
    if (live->replay)
        return live;
    sf_live_replay_destroy(live);
    return NULL;
}

enum sf_replay_status sf_live_replay_advance(struct sf_live_replay *live,
                                             const struct sf_request *request,
                                             struct sf_error *error)
{
    uint64_t until_ns = sf_now_ns() + SLICE_NS;
    enum sf_replay_status status;
    while ((status = sf_replay_step(live->replay, error)) < SF_REPLAY_DONE &&
           sf_now_ns() < until_ns)
        if (status == SF_REPLAY_WAITING)
            sched_yield();
    if (status != SF_REPLAY_DONE)
        return status;

    const struct sf_report *report = sf_replay_report(live->replay);
    if (!request->json)
        sf_report_print(report, request->out);
    else if (!sf_reply(request, sf_report_json(report), error))
        return SF_REPLAY_FAILED;
    return SF_REPLAY_DONE;
}

bool sf_live_replay_met_budget(const struct sf_live_replay *live)
{
    return sf_report_passes(sf_replay_report(live->replay));
}

void sf_live_replay_destroy(struct sf_live_replay *live)
{
    if (!live)
        return;
    sf_replay_destroy(live->replay);
    if (live->trace.capture)
        sf_capture_close(live->trace.capture);
    free(live);
}
