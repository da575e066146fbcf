#include "control/daemon/daemon.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "control/base/files.h"
#include "control/base/notify.h"
#include "control/daemon/preflight.h"
#include "control/daemon/succession.h"
#include "control/eal/eal.h"
#include "control/host/follower.h"
#include "control/jobs/log.h"
#include "control/metrics/prometheus.h"
#include "control/metrics/telemetry.h"
#include "control/router/lifecycle.h"
#include "control/router/stats.h"
#include "control/sflow/agent.h"
#include "control/slowpath/slowpath.h"
#include "control/socket/listener.h"
#include "control/socket/server.h"
#include "dataplane/clock.h"

#define WORKER_WATCH_NS SF_NS_PER_SECOND
#define REPLY_PATIENCE_NS SF_NS_PER_SECOND         /* at the end, for clients that do not read */
#define READING_PATIENCE_NS (5 * SF_NS_PER_SECOND) /* any longer would risk BGP's sessions */

enum course {
    SERVING,
    INTERRUPTED,
    TERMINATED,
    RESTARTING,
};

struct sf_daemon {
    const struct sf_daemon_options *options;
    int signals, listener;
    struct event_base *loop;
    struct event *signalled, *ticking, *ringing;
    enum course course;
    bool was_hung_up; /* so a reload is due */
    struct sf_succession succession;
    struct sf_job restart;
    struct sf_job *preflight; /* of that job, and NULL unless there is one */
    struct sf_mgmt *mgmt;
    struct sf_router *router;
    bool eal_started;
    struct sf_slowpath slowpath;
    struct sf_twins *twins;
    struct sf_follower *follower;
    struct sf_prometheus *metrics;
    struct sf_sflow_agent *sflow;
    struct sf_server *server;
    uint64_t next_watch_ns;
};

static void watch_workers(struct sf_engine *engine)
{
    uint64_t before = engine->stalled_workers;
    sf_engine_watch(engine);
    for (unsigned i = 0; i < engine->worker_count; i++)
        if ((before ^ engine->stalled_workers) >> i & 1)
            sf_log("worker %u %s", i, before >> i & 1 ? "is running again" : "has stalled");
}

/* Workers cannot wake us without a system call, so we look every millisecond. */
static void tick(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct sf_daemon *daemon = context;
    struct sf_router *router = daemon->router;
    sf_router_poll_links(router);
    sf_eal_run_timers();
    sf_slowpath_poll(&daemon->slowpath, sf_now_ns());
    sf_reclaimer_poll(router->engine->reclaimer);

    uint64_t now_ns = sf_now_ns();
    if (now_ns >= daemon->next_watch_ns) {
        daemon->next_watch_ns = now_ns + WORKER_WATCH_NS;
        watch_workers(router->engine);
        sf_stats_watch(router->stats);
        sf_telemetry_refresh(router);
    }
}

static void hear_signal(evutil_socket_t fd, short what, void *context)
{
    (void)what;
    struct sf_daemon *daemon = context;
    struct signalfd_siginfo signal = {};
    if (read(fd, &signal, sizeof(signal)) <= 0)
        return;
    if (signal.ssi_signo == SIGHUP)
        daemon->was_hung_up = true;
    else
        daemon->course = signal.ssi_signo == SIGTERM ? TERMINATED : INTERRUPTED;
}

/* That the loop has woken is all that the bell is for. */
static void silence(evutil_socket_t bell, short what, void *context)
{
    (void)what, (void)context;
    eventfd_read(bell, &(eventfd_t){0});
}

/* Packets, timers and sockets are seen to between every two turns of the jobs. */
static void take_turn(struct sf_daemon *daemon, bool hurried)
{
    hurried |= sf_jobs_turn(daemon->router->jobs);
    event_base_loop(daemon->loop, EVLOOP_ONCE | (hurried ? EVLOOP_NONBLOCK : 0));
}

/* Runs the loop until a job of the start is over, and destroys it. NULL is a failure. */
static bool finish(struct sf_daemon *daemon, struct sf_job *job, struct sf_error *error)
{
    enum sf_progress progress = SF_FAILED;
    while (job && daemon->course == SERVING && !sf_is_over(progress = job->step(job, error)))
        take_turn(daemon, progress == SF_WORKING);
    sf_job_destroy(job);
    return progress == SF_DONE;
}

/* Before DPDK starts its threads, which then inherit the mask: no signal interrupts a worker. */
static bool create_loop(struct sf_daemon *daemon)
{
    sigset_t heard;
    sigemptyset(&heard);
    sigaddset(&heard, SIGHUP);
    sigaddset(&heard, SIGINT);
    sigaddset(&heard, SIGTERM);
    sigprocmask(SIG_BLOCK, &heard, NULL);
    signal(SIGPIPE, SIG_IGN);
    daemon->signals = signalfd(-1, &heard, SFD_CLOEXEC);

    struct event_config *config = event_config_new();
    if (!config)
        return false;
    event_config_set_flag(config, EVENT_BASE_FLAG_PRECISE_TIMER);
    daemon->loop = event_base_new_with_config(config);
    event_config_free(config);
    if (daemon->signals < 0 || !daemon->loop)
        return false;
    daemon->signalled =
        event_new(daemon->loop, daemon->signals, EV_READ | EV_PERSIST, hear_signal, daemon);
    daemon->ticking = event_new(daemon->loop, -1, EV_PERSIST, tick, daemon);
    daemon->ringing =
        event_new(daemon->loop, daemon->router->jobs->bell, EV_READ | EV_PERSIST, silence, NULL);
    return daemon->signalled && daemon->ticking && daemon->ringing &&
           event_add(daemon->ringing, NULL) == 0 && event_add(daemon->signalled, NULL) == 0 &&
           event_add(daemon->ticking, &(struct timeval){.tv_usec = 1000}) == 0;
}

static enum sf_progress await_preflight(struct sf_job *job, struct sf_error *error)
{
    struct sf_daemon *daemon = container_of(job, struct sf_daemon, restart);
    enum sf_progress progress = daemon->preflight->step(daemon->preflight, error);
    if (progress == SF_FAILED)
        sf_error_locate(error, "not restarted");
    if (progress == SF_DONE && daemon->course == SERVING) {
        daemon->course = RESTARTING;
        sf_server_stop_accepting(daemon->server);
    }
    return progress;
}

static void end_preflight(struct sf_job *job)
{
    struct sf_daemon *daemon = container_of(job, struct sf_daemon, restart);
    sf_job_destroy(daemon->preflight);
    daemon->preflight = NULL;
}

static struct sf_job *restart(struct sf_daemon *daemon, struct sf_error *error)
{
    if (daemon->preflight || daemon->course != SERVING) {
        (void)sf_fail_as(error, SF_BUSY, "another restart is under way");
        return NULL;
    }
    daemon->preflight =
        sf_preflight_start(daemon->router, daemon->succession.command[0], daemon->options, error);
    daemon->restart = (struct sf_job){.step = await_preflight, .destroy = end_preflight};
    return daemon->preflight ? &daemon->restart : NULL;
}

/* Whatever another daemon might hold is taken first, before any device is touched. */
static bool take_places(struct sf_daemon *daemon, struct sf_error *error)
{
    const struct sf_daemon_options *options = daemon->options;
    daemon->listener = sf_succession_listener(&daemon->succession, options->socket);
    if (daemon->listener < 0)
        daemon->listener = sf_listen(options->socket, error);
    if (daemon->listener < 0)
        return false;
    daemon->mgmt = sf_mgmt_create(daemon->router, options->config, options->state, error);
    if (!daemon->mgmt)
        return false;
    if (options->metrics)
        daemon->metrics =
            sf_prometheus_serve(daemon->loop, daemon->router, options->metrics, error);
    return !options->metrics || daemon->metrics;
}

static bool create_twins(struct sf_daemon *daemon, struct sf_error *error)
{
    daemon->twins = sf_twins_create(daemon->loop, daemon->router);
    if (!daemon->twins)
        return sf_fail_memory(error);
    for (size_t i = 0; i < daemon->succession.inherited_count; i++) {
        int fd = daemon->succession.inherited[i];
        if (fd != daemon->listener && !sf_twins_inherit(daemon->twins, fd, error))
            return false;
    }
    return true;
}

static bool start_forwarding(struct sf_daemon *daemon, struct sf_error *error)
{
    const struct sf_daemon_options *options = daemon->options;
    struct sf_router *router = daemon->router;
    daemon->eal_started =
        sf_eal_start_live(options->workers, options->eal_count, options->eal_arguments, error);
    if (!daemon->eal_started)
        return false;
    if (!sf_engine_start(router->engine, SF_DEFAULT_BUDGET_NS))
        return sf_fail_memory(error);
    sf_telemetry_register();

    sf_slowpath_init(&daemon->slowpath, router, options->neighbor_timeout_ns, rte_rdtsc());
    if (!create_twins(daemon, error))
        return false;
    daemon->next_watch_ns = sf_now_ns() + WORKER_WATCH_NS;
    sf_stats_watch(router->stats);
    sf_ports_hold(&router->ports);
    return finish(daemon, sf_mgmt_start(daemon->mgmt, error), error);
}

static void await_host(struct sf_daemon *daemon)
{
    const struct sf_host *host = &daemon->router->host;
    while (host->changes_done < host->changes_begun)
        take_turn(daemon, false);
}

/* Linux still has the last router's routes. Until they are read, a packet would take a shorter
 * prefix, or be called unreachable. */
static void await_followed_routes(struct sf_daemon *daemon)
{
    /* The workers have nothing to do yet, so Linux may list its routes on their CPUs too. */
    cpu_set_t idle = daemon->succession.cpus;
    CPU_CLR(sched_getcpu(), &idle);
    daemon->router->jobs->idle_cpus = &idle;
    uint64_t end_ns = sf_now_ns() + READING_PATIENCE_NS;
    while (daemon->course == SERVING && !sf_follower_has_read(daemon->follower)) {
        if (sf_now_ns() > end_ns) {
            sf_log("forwarding, though Linux's routes are still being read");
            break;
        }
        take_turn(daemon, false);
    }
    daemon->router->jobs->idle_cpus = NULL;
}

static bool enter_service(struct sf_daemon *daemon, struct sf_error *error)
{
    size_t kept = sf_twins_settle(daemon->twins);
    if (kept > 0)
        sf_log("twins kept from the last router: %zu", kept);
    await_host(daemon);
    daemon->follower = sf_follower_create(daemon->loop, &daemon->slowpath, daemon->twins, error);
    if (!daemon->follower)
        return false;
    if (kept > 0)
        await_followed_routes(daemon);
    sf_router_release_ports(daemon->router);
    await_host(daemon);
    return true;
}

static bool start(struct sf_daemon *daemon, struct sf_error *error)
{
    const struct sf_daemon_options *options = daemon->options;
    sf_allow_many_files();
    if (!sf_succession_begin(&daemon->succession, options->word_count, options->words, error))
        return false;
    daemon->router = sf_router_create(false, 0, error);
    if (!daemon->router)
        return false;
    if (options->has_flow_salt)
        sf_router_set_flow_salt(daemon->router, options->flow_salt);
    sf_main_vrf(daemon->router)->table = options->kernel_table;
    daemon->router->host.daemon = daemon;
    daemon->router->host.restart = restart;
    if (!create_loop(daemon))
        return sf_fail_memory(error);
    if (!take_places(daemon, error) || !start_forwarding(daemon, error) ||
        !enter_service(daemon, error))
        return false;
    daemon->sflow = sf_sflow_agent_create(daemon->router, error);
    if (!daemon->sflow)
        return false;
    sf_telemetry_refresh(daemon->router);
    daemon->server = sf_server_create(daemon->loop, daemon->listener, daemon->router, daemon->mgmt);
    return daemon->server || sf_fail_memory(error);
}

static void send_last_replies(struct sf_daemon *daemon)
{
    bool restarts = daemon->course == RESTARTING;
    bool had_streams = sf_server_end_streams(daemon->server, restarts ? "the router is restarting"
                                                                      : "the router is stopping");
    sf_server_stop_accepting(daemon->server);
    for (uint64_t end_ns = sf_now_ns() + REPLY_PATIENCE_NS;
         (restarts || had_streams) && sf_server_owes_replies(daemon->server) &&
         sf_now_ns() < end_ns;)
        take_turn(daemon, false);
}

static void serve(struct sf_daemon *daemon)
{
    sf_log("ready on %s; workers: %u, routes: %zu", daemon->options->socket,
           daemon->router->engine->worker_count,
           sf_vrfs_route_totals(&daemon->router->vrfs).routes);
    sf_notify("READY=1");
    while (daemon->course == SERVING) {
        if (daemon->was_hung_up)
            sf_mgmt_reload(daemon->mgmt);
        daemon->was_hung_up = false;
        take_turn(daemon, false);
    }
    send_last_replies(daemon);
    sf_notify(daemon->course == RESTARTING ? "RELOADING=1" : "STOPPING=1");
}

/* The workers go on forwarding meanwhile. */
static void close_services(struct sf_daemon *daemon)
{
    sf_server_destroy(daemon->server);
    if (daemon->listener >= 0 && daemon->course != RESTARTING) {
        unlink(daemon->options->socket);
        close(daemon->listener);
    }
    sf_sflow_agent_destroy(daemon->sflow);
    sf_prometheus_close(daemon->metrics);
    sf_mgmt_destroy(daemon->mgmt);
    sf_follower_destroy(daemon->follower);
}

/* The unit restarts by SIGTERM, and stops by SIGINT. If no router follows after all, systemd closes
 * the twins. */
static bool expects_successor(const struct sf_daemon *daemon)
{
    return daemon->course == RESTARTING ||
           (daemon->course == TERMINATED && sf_notify_is_heard() && daemon->twins &&
            sf_twins_descriptors(daemon->twins, &(int){}, 1) > 0);
}

/* Leaves the twins and the links as they are, and the memory to the kernel. */
[[noreturn]] static void hand_over(struct sf_daemon *daemon)
{
    if (daemon->course == RESTARTING)
        sf_log("restarting as %s", daemon->succession.command[0]);
    sf_jobs_drain(daemon->router->jobs);
    sf_router_abandon(daemon->router);
    sf_eal_stop();
    if (daemon->course != RESTARTING)
        exit(SF_EXIT_OK);

    int fds[1 + SF_MAX_PORTS] = {daemon->listener};
    size_t count = 1 + sf_twins_descriptors(daemon->twins, fds + 1, SF_MAX_PORTS);
    struct sf_error error = {};
    sf_log_flush();
    sf_succession_exec(&daemon->succession, fds, count, &error);
    sf_log("%s", error.message);
    exit(SF_EXIT_REFUSED); /* after which systemd tries again */
}

static void shut_down(struct sf_daemon *daemon)
{
    if (daemon->ringing)
        event_free(daemon->ringing);
    sf_twins_delete_all(daemon->twins);
    sf_router_destroy(daemon->router);
    sf_twins_destroy(daemon->twins);
    if (daemon->eal_started)
        sf_eal_stop();
    if (daemon->signalled)
        event_free(daemon->signalled);
    if (daemon->ticking)
        event_free(daemon->ticking);
    if (daemon->loop)
        event_base_free(daemon->loop);
    if (daemon->signals >= 0)
        close(daemon->signals);
    sf_succession_end(&daemon->succession);
}

bool sf_daemon_run(const struct sf_daemon_options *options, struct sf_error *error)
{
    struct sf_daemon daemon = {.options = options, .signals = -1, .listener = -1};
    bool started = start(&daemon, error);
    if (started)
        serve(&daemon);
    close_services(&daemon);
    if (expects_successor(&daemon))
        hand_over(&daemon);
    shut_down(&daemon);
    return started || daemon.course != SERVING;
}
