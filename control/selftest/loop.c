#include "control/selftest/loop.h"

#include <rte_ethdev.h>

#include "control/route_files/address.h"
#include "dataplane/clock.h"

/* Enough to cover the time of a round at tens of millions a second, and less than rings hold. */
#define WINDOW_OF_A_QUEUE 192U
#define WIDEST_WINDOW 384U
#define REFILL_NAP_US 50
#define FLOWS 1024
#define COUNTERS_AGE_NS (SF_NS_PER_SECOND / 4)

/* Each receive queue has its own, which only its worker writes. */
struct stopwatch {
    uint32_t batch;
    uint64_t budget_ns;
    double ns_per_cycle;
    struct sf_histogram times;
};

/* Threads: a worker, as its receive call returns. A frame's first reception only starts its clock.
 */
static uint16_t time_frames(uint16_t ethdev, uint16_t queue, struct rte_mbuf **packets,
                            uint16_t count, uint16_t room, void *context)
{
    (void)ethdev, (void)queue, (void)room;
    struct stopwatch *watch = context;
    for (unsigned i = 0; i < count; i++) {
        struct sf_test_mark *mark = sf_test_mark_of(packets[i], watch->batch);
        if (!mark)
            continue;
        uint64_t now = sf_cycles_when_done();
        if (mark->cycles)
            sf_histogram_add(&watch->times,
                             sf_cycles_to_ns(now - mark->cycles, watch->ns_per_cycle), 1,
                             watch->budget_ns);
        mark->cycles = now;
    }
    return count;
}

/* What became of the frames that came in by the receiving port. */
struct tally {
    uint64_t forwarded, ended, refused;
};

static struct tally tally_of(const struct sf_bench *bench, unsigned from)
{
    struct sf_port_totals totals = sf_interface_totals(bench->ports[!from]);
    const uint64_t *reasons = totals.reasons, refused = sf_totals_of_verdict(&totals, SF_TX_FULL);
    return (struct tally){sf_totals_of_verdict(&totals, SF_FORWARD),
                          reasons[SF_REASON_TTL_EXPIRED] + reasons[SF_REASON_BLACKHOLE] + refused,
                          refused};
}

static uint64_t missed_by(const struct sf_bench *bench, unsigned end)
{
    return sf_device_stats(sf_bench_device(bench, end)).missed;
}

/* Waits for the last frames, and accounts for those that do not come. */
static void drain(struct sf_bench *bench, unsigned from, uint64_t due, uint64_t missed_before,
                  struct sf_loop_result *result)
{
    struct sf_patience patience =
        sf_bench_patience(bench, RTE_MAX(sf_bench_loss_ns(bench), COUNTERS_AGE_NS));
    while (tally_of(bench, from).ended < due && sf_bench_is_patient(bench, &patience))
        sf_bench_turn(bench, SF_BENCH_NAP_US);
    uint64_t ended = tally_of(bench, from).ended, gone = due - RTE_MIN(ended, due);
    uint64_t missed = missed_by(bench, !from) - missed_before;
    result->overflowed = RTE_MIN(gone, missed);
    result->lost = gone - result->overflowed;
}

static bool circulate(struct sf_bench *bench, unsigned from, struct sf_test_frame frame,
                      struct sf_loop_result *result, struct sf_error *error)
{
    const char *port = bench->ports[from]->request.name;
    unsigned gateway = 8 * from + 2, target = 1 + from;
    frame.destination = sf_address_from(SF_IPV4, (uint8_t[16]){203, 0, 113, target});
    if (!sf_bench_command(bench, error, "neigh add 192.0.2.%u lladdr %s dev %s", gateway,
                          sf_mac_text(frame.to).text, port) ||
        !sf_bench_command(bench, error, "route replace 203.0.113.%u via 192.0.2.%u dev %s", target,
                          gateway, port))
        return false;

    uint64_t missed_before = missed_by(bench, !from), began_ns = sf_now_ns();
    struct tally before = tally_of(bench, from), now = before;
    uint64_t due = before.ended; /* what `ended` comes to once no frame is left */
    struct sf_patience patience = sf_bench_patience(bench, sf_bench_loss_ns(bench));
    do {
        for (; due < now.ended + result->window; due++, frame.number++) {
            frame.flow = frame.number % FLOWS;
            frame.ttl = UINT8_MAX - frame.number % 64; /* so that they do not all end at once */
            if (!sf_bench_send(bench, bench->ports[from], &frame))
                break;
        }
        sf_bench_turn(bench, result->window > 1 ? REFILL_NAP_US : SF_BENCH_NAP_US);
        now = tally_of(bench, from);
        result->ns = sf_now_ns() - began_ns;
        result->forwarded = now.forwarded - before.forwarded;
    } while (!bench->interrupted &&
             (result->ns < bench->options->duration_ns ||
              (result->forwarded == 0 && sf_bench_is_patient(bench, &patience))));

    if (!sf_bench_command(bench, error, "route replace blackhole 203.0.113.%u", target))
        return false;
    drain(bench, from, due, missed_before, result);
    result->overflowed += tally_of(bench, from).refused - before.refused;
    return true;
}

bool sf_loop_rate(struct sf_bench *bench, unsigned from, struct sf_loop_result *result,
                  struct sf_error *error)
{
    unsigned queues = RTE_MAX(sf_bench_device(bench, !from)->status.queue_count, 1U);
    *result = (struct sf_loop_result){.window = RTE_MIN(WINDOW_OF_A_QUEUE * queues, WIDEST_WINDOW)};
    return circulate(bench, from, sf_bench_frame(bench, from), result, error);
}

bool sf_loop_time(struct sf_bench *bench, unsigned from, struct sf_loop_result *result,
                  struct sf_histogram *times, struct sf_error *error)
{
    /* Static, since a worker may still be in a callback that has been removed. */
    static struct stopwatch watches[SF_ENDS][SF_MAX_WORKERS];
    const struct rte_eth_rxtx_callback *callbacks[SF_MAX_WORKERS];
    const struct sf_device_status *status = &sf_bench_device(bench, !from)->status;
    unsigned ethdev = status->ethdev, queues = status->queue_count, added = 0;
    struct sf_test_frame frame = sf_bench_frame(bench, from);
    for (; added < queues; added++) {
        struct stopwatch *watch = &watches[from][added];
        *watch = (struct stopwatch){.batch = frame.batch,
                                    .budget_ns = bench->options->budget_ns,
                                    .ns_per_cycle = sf_ns_per_cycle()};
        callbacks[added] = rte_eth_add_rx_callback(ethdev, added, time_frames, watch);
        if (!callbacks[added])
            break;
    }
    *result = (struct sf_loop_result){.window = 1};
    bool ran = added == queues
                   ? circulate(bench, from, frame, result, error)
                   : sf_fail(error, "DPDK refused a receive callback: %s", rte_strerror(rte_errno));
    for (unsigned queue = 0; queue < added; queue++) {
        rte_eth_remove_rx_callback(ethdev, queue, callbacks[queue]);
        sf_histogram_merge(times, &watches[from][queue].times);
    }
    return ran;
}
