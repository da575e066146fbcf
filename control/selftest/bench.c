#include "control/selftest/bench.h"

#include <signal.h>
#include <stdarg.h>
#include <unistd.h>

#include "control/base/files.h"
#include "control/commands/request.h"
#include "control/eal/eal.h"
#include "control/machine/cpus.h"
#include "control/machine/huge_pages.h"
#include "control/route_files/address.h"
#include "control/router/lifecycle.h"
#include "control/router/opening.h"
#include "control/slowpath/output.h"
#include "dataplane/clock.h"

/* Not the router's, which may be running on other devices. */
#define FILE_PREFIX "sunflower-selftest"
/* One worker sends, then another receives, and then the control thread takes the punt. */
#define CHANCES 3
#define TURNS_OF_A_CHANCE 100
#define LONGEST_STALL_NS (5 * SF_NS_PER_SECOND)

static sigset_t stopping_signals(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGHUP);
    return signals;
}

static bool has_eal_option(const struct sf_selftest_options *options, const char *start)
{
    for (int i = 0; i < options->eal_count; i++)
        if (strncmp(options->eal_arguments[i], start, strlen(start)) == 0)
            return true;
    return false;
}

/* RSS needs two workers, and the timing needs a CPU for each. */
static unsigned choose_workers(const struct sf_selftest_options *options)
{
    if (options->workers || has_eal_option(options, "-c") || has_eal_option(options, "--lcores") ||
        has_eal_option(options, "-l"))
        return options->workers;
    int cpus[3];
    return sf_cpus_choose(2, cpus) >= RTE_DIM(cpus) ? 2 : 1;
}

static bool start_eal(struct sf_bench *bench, struct sf_error *error)
{
    const struct sf_selftest_options *options = bench->options;
    static char own_prefix[] = "--file-prefix=" FILE_PREFIX;
    int count = options->eal_count;
    char **words = calloc(count + 1, sizeof(char *));
    if (!words)
        return sf_fail_memory(error);
    memcpy(words, options->eal_arguments, count * sizeof(char *));
    if (!has_eal_option(options, "--file-prefix"))
        words[count++] = own_prefix;
    bench->eal_started = sf_eal_start_live(choose_workers(options), count, words, error);
    free(words);
    return bench->eal_started;
}

struct sf_address sf_bench_address(unsigned end, enum sf_family family)
{
    if (family == SF_IPV4)
        return sf_address_from(family, (uint8_t[16]){192, 0, 2, 8 * end + 1});
    return sf_address_from(family, (uint8_t[16]){0x20, 0x01, 0x0d, 0xb8, 0, end, [15] = 1 + end});
}

static bool add_port(struct sf_bench *bench, unsigned end, struct sf_error *error)
{
    const struct sf_port_request *request = &bench->options->ports[end];
    struct sf_router *router = bench->router;
    if (!sf_jobs_finish(router->jobs, sf_open_port(router, request, SF_FROM_CONFIG, true, error),
                        error))
        return false;
    bench->ports[end] = sf_ports_find(&router->ports, request->name);
    struct sf_address ipv4 = sf_bench_address(end, SF_IPV4), ipv6 = sf_bench_address(end, SF_IPV6);
    return sf_bench_command(bench, error, "addr add %s/29 dev %s", sf_address_text(&ipv4).text,
                            request->name) &&
           sf_bench_command(bench, error, "addr add %s/64 dev %s", sf_address_text(&ipv6).text,
                            request->name);
}

bool sf_bench_open(struct sf_bench *bench, struct sf_error *error)
{
    /* Before DPDK starts its threads, which inherit the mask. */
    sigset_t signals = stopping_signals();
    sigprocmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN);
    sf_allow_many_files();
    bench->router = sf_router_create(false, 0, error);
    if (!bench->router || !start_eal(bench, error))
        return false;
    bench->last_batch = rte_rdtsc();
    if (!sf_engine_start(bench->router->engine, bench->options->budget_ns))
        return sf_fail_memory(error);
    return add_port(bench, 0, error) && add_port(bench, 1, error);
}

void sf_bench_close(struct sf_bench *bench)
{
    sf_router_destroy(bench->router);
    if (!bench->eal_started)
        return;
    sf_eal_stop();
    sf_huge_pages_clear(FILE_PREFIX);
}

bool sf_bench_turn(struct sf_bench *bench, unsigned nap_us)
{
    sigset_t signals = stopping_signals();
    if (sigtimedwait(&signals, NULL, &(struct timespec){.tv_nsec = 1000L * nap_us}) > 0)
        bench->interrupted = true;
    struct sf_router *router = bench->router;
    sf_jobs_turn(router->jobs);
    sf_router_poll_links(router);
    sf_eal_run_timers();
    sf_reclaimer_poll(router->engine->reclaimer);

    for (unsigned worker = 0; worker < router->engine->worker_count; worker++) {
        struct sf_punt_queue *punts = &router->engine->workers[worker]->punts;
        struct sf_punt punt;
        for (unsigned i = 0; i < SF_PUNT_QUEUE_SIZE && sf_punt_dequeue(punts, &punt); i++) {
            if (bench->hear)
                bench->hear(bench->listener, &punt, worker);
            rte_pktmbuf_free(punt.packet);
        }
    }
    return !bench->interrupted;
}

bool sf_bench_command(struct sf_bench *bench, struct sf_error *error, const char *format, ...)
{
    char line[256];
    va_list values;
    va_start(values, format);
    vsnprintf(line, sizeof(line), format, values);
    va_end(values);

    struct sf_request request;
    sf_request_init(&request, bench->router, SF_FROM_CONFIG);
    if (!sf_request_parse(&request, line, error))
        return false;
    enum sf_progress progress;
    while (!sf_is_over(progress = sf_request_step(&request, error)))
        sf_bench_turn(bench, progress == SF_WAITING ? SF_BENCH_NAP_US : 0);
    return progress == SF_DONE;
}

/* Twice, since a device thread that was busy gets the filters only with its next step. */
void sf_bench_settle(struct sf_bench *bench)
{
    for (unsigned i = 0; i < 2; i++) {
        sf_bench_turn(bench, 0);
        sf_jobs_drain(bench->router->jobs);
    }
}

bool sf_bench_has_link(const struct sf_bench *bench)
{
    return sf_port_is_up(bench->ports[0]->shared) && sf_port_is_up(bench->ports[1]->shared);
}

bool sf_bench_await_link(struct sf_bench *bench)
{
    uint64_t until_ns = sf_now_ns() + bench->options->wait_ns;
    while (sf_bench_turn(bench, SF_BENCH_NAP_US) && !sf_bench_has_link(bench) &&
           sf_now_ns() < until_ns)
        continue;
    sf_bench_settle(bench);
    return sf_bench_has_link(bench);
}

static void note_turns(const struct sf_engine *engine, struct sf_patience *patience)
{
    for (unsigned i = 0; i < engine->worker_count; i++)
        patience->turns[i] = sf_counter_read(&engine->workers[i]->turns);
}

struct sf_patience sf_bench_patience(const struct sf_bench *bench, uint64_t ns)
{
    struct sf_patience patience = {.until_ns = sf_now_ns() + ns};
    note_turns(bench->router->engine, &patience);
    return patience;
}

bool sf_bench_is_patient(const struct sf_bench *bench, struct sf_patience *patience)
{
    const struct sf_engine *engine = bench->router->engine;
    bool had_chance = true;
    for (unsigned i = 0; i < engine->worker_count; i++)
        had_chance &=
            sf_counter_read(&engine->workers[i]->turns) - patience->turns[i] >= TURNS_OF_A_CHANCE;
    if (had_chance) {
        patience->chances++;
        note_turns(engine, patience);
    }
    return !bench->interrupted &&
           sf_now_ns() < patience->until_ns + (patience->chances < CHANCES ? LONGEST_STALL_NS : 0);
}

struct sf_test_frame sf_bench_frame(struct sf_bench *bench, unsigned from)
{
    struct sf_test_frame frame = {.destination = sf_bench_address(!from, SF_IPV4),
                                  .size = SF_SHORTEST_TEST_FRAME,
                                  .ttl = 1, /* so that no other router passes it on */
                                  .batch = ++bench->last_batch};
    memcpy(frame.from, bench->ports[from]->shared->mac, SF_MAC_SIZE);
    memcpy(frame.to, bench->ports[!from]->shared->mac, SF_MAC_SIZE);
    return frame;
}

bool sf_bench_send(const struct sf_bench *bench, const struct sf_interface *port,
                   const struct sf_test_frame *frame)
{
    if (bench->interrupted || !sf_port_is_up(port->shared) || !sf_output_has_room(port))
        return false;
    struct rte_mbuf *packet = rte_pktmbuf_alloc(sf_interface_pool(port));
    if (!packet)
        return false;
    packet->pkt_len = packet->data_len =
        sf_test_frame_write(frame, rte_pktmbuf_mtod(packet, uint8_t *));
    sf_output_frame(port, packet);
    return true;
}
