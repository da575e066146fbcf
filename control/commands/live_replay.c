/* The `replay` command. Its steps read the capture and /proc, so they run on a work queue.
 * Only the search for the prefixes that packets matched comes back to the control thread. */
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
    struct sf_work_queue *queue; /* once it has its turn */
    bool running;
    bool decap;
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
static const struct live_replay *holder;

static bool parse_settings(const struct sf_request *request, struct sf_replay_plan *plan,
                           bool *decap, struct sf_error *error)
{
    struct sf_keyword given[] = {
        {.name = "vrf"},
        {"decap", .is_flag = true},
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
    *decap = given[1].value != NULL;
    for (const struct sf_keyword *keyword = given + 2; keyword->name; keyword++)
        if (keyword->value && !sf_replay_set(&plan->settings, keyword->name, keyword->value, error))
            return false;
    const struct sf_vrf *vrf = sf_vrfs_named(&request->router->vrfs, given[0].value, error);
    if (!vrf)
        return false;
    if (given[0].value && sf_vrf_port_count(vrf) == 0)
        return sf_fail(error, "the VRF %s has no port for the packets to come in by", vrf->name);
    if (TAILQ_EMPTY(&request->router->ports.list))
        return sf_fail(error, "there is no port for the packets to come in by");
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

static bool open_trace(struct live_replay *live)
{
    live->trace.capture = sf_capture_from_fd(live->fd, live->name, &live->error);
    close(live->fd);
    if (live->trace.capture && live->decap)
        sf_capture_decapsulate(live->trace.capture);
    return live->trace.capture != NULL;
}

/* Threads: the queue's. */
static void run(struct sf_work *work)
{
    struct live_replay *live = container_of(work, struct live_replay, work);
    live->status = live->trace.capture || open_trace(live) ? SF_REPLAY_BUSY : SF_REPLAY_FAILED;
    for (unsigned long began = sf_step_begin();
         live->status < SF_REPLAY_NEEDS_ROUTER &&
         !atomic_load_explicit(&live->abandoned, memory_order_relaxed);) {
        live->status = sf_replay_step(live->replay, &live->error);
        /* The control thread shares this CPU, and so may a worker. */
        if (live->status == SF_REPLAY_WAITING || !sf_step_has_time(began)) {
            sched_yield();
            began = sf_step_begin();
        }
    }
    if (live->status != SF_REPLAY_NEEDS_ROUTER) {
        sf_capture_close(live->trace.capture);
        live->trace.capture = NULL;
    }
}

static void submit(struct live_replay *live)
{
    live->running = true;
    sf_work_submit(live->queue, &live->work);
}

/* To close a capture may block, so one that is still open goes back to the queue for that. */
static void release(struct live_replay *live)
{
    if (live->trace.capture) {
        submit(live);
        return;
    }
    if (holder == live)
        holder = NULL;
    sf_work_queue_close(live->queue);
    sf_replay_destroy(live->replay);
    free(live->name);
    free(live);
}

static void end_run(struct sf_work *work)
{
    struct live_replay *live = container_of(work, struct live_replay, work);
    live->running = false;
    if (atomic_load_explicit(&live->abandoned, memory_order_relaxed))
        release(live);
}

static bool start(struct live_replay *live, struct sf_error *error)
{
    const struct sf_request *request = live->request;
    live->queue = sf_work_queue_create(request->router->jobs, "sf-replay", error);
    if (!live->queue)
        return false;
    live->fd = fcntl(request->upload, F_DUPFD_CLOEXEC, 0);
    if (live->fd < 0)
        return sf_fail(error, "%s: %s", live->name, strerror(errno));
    holder = live;
    live->work = (struct sf_work){.run = run, .done = end_run};
    submit(live);
    return true;
}

static enum sf_progress step(struct sf_job *job, struct sf_error *error)
{
    struct live_replay *live = (struct live_replay *)job;
    if (!holder)
        return sf_working_if(start(live, error));
    if (holder != live || live->running)
        return SF_WAITING;
    if (live->status == SF_REPLAY_NEEDS_ROUTER) {
        if (sf_replay_consult(live->replay))
            submit(live);
        return SF_WORKING;
    }
    if (live->status == SF_REPLAY_DONE)
        return sf_done_if(print_report(live->request, sf_replay_report(live->replay), error));
    *error = live->error;
    return SF_FAILED;
}

static void destroy(struct sf_job *job)
{
    struct live_replay *live = (struct live_replay *)job;
    atomic_store_explicit(&live->abandoned, true, memory_order_relaxed);
    if (!live->running)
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
    bool decap;
    if (!parse_settings(request, &plan, &decap, error) || !sf_check_upload(request, error))
        return false;
    struct live_replay *live = sf_job_create(sizeof(*live), step, destroy, error);
    if (!live)
        return false;
    request->job = &live->job;
    live->request = request;

    live->trace.port = SF_ANY_PORT;
    plan.traces = &live->trace;
    live->name = strdup(request->arguments[0]);
    live->decap = decap;
    plan.inputs =
        (struct sf_replay_inputs){.traces = (const char *const *)&live->name, .trace_count = 1};
    live->replay = sf_replay_create(router, &plan, error);
    return live->replay && (live->name || sf_fail_memory(error));
}
