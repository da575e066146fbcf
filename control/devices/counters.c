#include "control/devices/counters.h"

#include <rte_ethdev.h>

#include "control/base/error.h"
#include "dataplane/clock.h"

#define QUIET_NS (10ULL * SF_NS_PER_SECOND)

static bool ask(uint16_t ethdev, struct sf_device_stats *stats)
{
    struct rte_eth_stats read;
    if (rte_eth_stats_get(ethdev, &read) != 0)
        return false;
    *stats = (struct sf_device_stats){read.imissed, read.rx_nombuf, read.ierrors, read.oerrors};
    return true;
}

void sf_counters_resume(struct sf_device_counters *counters, uint16_t ethdev)
{
    if (!ask(ethdev, &counters->last_read))
        counters->last_read = (struct sf_device_stats){0};
}

/* A count that has fallen was cleared meanwhile. */
static uint64_t rise(uint64_t from, uint64_t to)
{
    return to >= from ? to - from : to;
}

static void log_rise(struct sf_device_counters *counters, const char *label)
{
    const struct sf_device_stats *now = &counters->totals, *then = &counters->last_logged;
    if (memcmp(now, then, sizeof(*now)) == 0 || sf_now_ns() < counters->quiet_until_ns)
        return;
    sf_log("%s: the device lost packets: imissed +%" PRIu64 ", rx_nombuf +%" PRIu64
           ", rx_errors +%" PRIu64 ", tx_errors +%" PRIu64,
           label, now->missed - then->missed, now->no_buffer - then->no_buffer,
           now->receive_errors - then->receive_errors, now->send_errors - then->send_errors);
    counters->last_logged = *now;
    counters->quiet_until_ns = sf_now_ns() + QUIET_NS;
}

void sf_counters_read(struct sf_device_counters *counters, const struct sf_probed *probed,
                      const char *label)
{
    struct sf_device_stats now, *last = &counters->last_read, *totals = &counters->totals;
    if (!ask(probed->ethdev, &now))
        return;
    totals->missed += rise(last->missed, now.missed) + sf_af_packet_take_drops(&probed->sockets);
    totals->no_buffer += rise(last->no_buffer, now.no_buffer);
    totals->receive_errors += rise(last->receive_errors, now.receive_errors);
    totals->send_errors += rise(last->send_errors, now.send_errors);
    *last = now;
    log_rise(counters, label);
}
