/* The `replay` command. Its steps read the capture and /proc, so they run on a work queue. */
#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "control/commands/handlers.h"
#include "control/commands/reply.h"
#include "control/jobs/work.h"
#include "control/replay/judgement.h"
#include "control/replay/render.h"
#include "control/replay/replay.h"

/* A router has better uses for its memory: this holds about 1.6 million short packets. */
#define MOST_FEED_MEMORY ((size_t)256 << 20)

struct live_replay {
    struct sf_job job;
    struct sf_request *request;
    bool submitted;
    atomic_bool abandoned; /* relaxed: it only ends the work early */

    /* The queue's while this replay is `running`. */
    struct sf_work work;
    int fd;
    char *name;
    struct sf_trace trace;
    struct sf_replay *replay;
    enum sf_replay_status status;
    struct sf_error error;
};

/* An abandoned replay keeps the workers until its work has ended, so the next waits for that. */
static const struct live_replay *running;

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

/* Threads: the queue's. */
static void run(struct sf_work *work)
{
    struct live_replay *live = container_of(work, struct live_replay, work);
    live->trace.capture = sf_capture_from_fd(live->fd, live->name, &live->error);
    close(live->fd);
    live->status = live->trace.capture ? SF_REPLAY_BUSY : SF_REPLAY_FAILED;
    for (unsigned long began = sf_step_begin();
         live->status < SF_REPLAY_DONE &&
         !atomic_load_explicit(&live->abandoned, memory_order_relaxed);) {
        live->status = sf_replay_step(live->replay, &live->error);
        /* The control thread shares this CPU, and so may a worker. */
        if (live->status == SF_REPLAY_WAITING || !sf_step_has_time(began)) {
            sched_yield();
            began = sf_step_begin();
        }
    }
    sf_capture_close(live->trace.capture);
}

static void release(struct live_replay *live)
{
    sf_replay_destroy(live->replay);
    free(live->name);
    free(live);
}

static void end_run(struct sf_work *work)
{
    struct live_replay *live = container_of(work, struct live_replay, work);
    running = NULL;
    if (atomic_load_explicit(&live->abandoned, memory_order_relaxed))
        release(live);
}

static bool submit(struct live_replay *live, struct sf_error *error)
{
    const struct sf_request *request = live->request;
    struct sf_work_queue *queue = sf_work_queue_create(request->router->jobs, "sf-replay", error);
    if (!queue)
        return false;
    live->fd = fcntl(request->upload, F_DUPFD_CLOEXEC, 0);
    live->submitted = live->fd >= 0 || sf_fail(error, "%s: %s", live->name, strerror(errno));
    if (live->submitted) {
        running = live;
        live->work = (struct sf_work){.run = run, .done = end_run};
        sf_work_submit(queue, &live->work);
    }
    sf_work_queue_close(queue);
    return live->submitted;
}

static enum sf_progress step(struct sf_job *job, struct sf_error *error)
{
    struct live_replay *live = (struct live_replay *)job;
    if (running)
        return SF_WAITING;
    if (!live->submitted)
        return sf_working_if(submit(live, error));
    if (live->status == SF_REPLAY_DONE)
        return sf_done_if(print_report(live->request, sf_replay_report(live->replay), error));
    *error = live->error;
    return SF_FAILED;
}

static void destroy(struct sf_job *job)
{
    struct live_replay *live = (struct live_replay *)job;
    if (running == live)
        atomic_store_explicit(&live->abandoned, true, memory_order_relaxed);
    else
        release(live);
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
    plan.traces = &live->trace;
    live->name = strdup(request->arguments[0]);
    live->replay = sf_replay_create(router, &plan, error);
    return live->replay && (live->name || sf_fail_memory(error));
}
