#include "control/devices/counters.h"

#include <rte_ethdev.h>

#include "control/base/error.h"
#include "dataplane/clock.h"

#define QUIET_NS (10ULL * SF_NS_PER_SECOND)

void sf_device_stats_add(struct sf_device_stats *sum, struct sf_device_stats part, int times)
{
    sum->missed += times * part.missed;
    sum->no_buffer += times * part.no_buffer;
    sum->receive_errors += times * part.receive_errors;
    sum->send_errors += times * part.send_errors;
    sum->rx_packets += times * part.rx_packets;
    sum->rx_bytes += times * part.rx_bytes;
    sum->tx_packets += times * part.tx_packets;
    sum->tx_bytes += times * part.tx_bytes;
}

static bool ask(uint16_t ethdev, struct sf_device_stats *stats)
{
    struct rte_eth_stats read;
    if (rte_eth_stats_get(ethdev, &read) != 0)
        return false;
    *stats = (struct sf_device_stats){read.imissed,  read.rx_nombuf, read.ierrors,  read.oerrors,
                                      read.ipackets, read.ibytes,    read.opackets, read.obytes};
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
    struct sf_device_stats lost = counters->totals;
    sf_device_stats_add(&lost, counters->last_logged, -1);
    if (!(lost.missed || lost.no_buffer || lost.receive_errors || lost.send_errors) ||
        sf_now_ns() < counters->quiet_until_ns)
        return;
    sf_log("%s: the device lost packets: imissed +%" PRIu64 ", rx_nombuf +%" PRIu64
           ", rx_errors +%" PRIu64 ", tx_errors +%" PRIu64,
           label, lost.missed, lost.no_buffer, lost.receive_errors, lost.send_errors);
    counters->last_logged = counters->totals;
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
    totals->rx_packets += rise(last->rx_packets, now.rx_packets);
    totals->rx_bytes += rise(last->rx_bytes, now.rx_bytes);
    totals->tx_packets += rise(last->tx_packets, now.tx_packets);
    totals->tx_bytes += rise(last->tx_bytes, now.tx_bytes);
    *last = now;
    log_rise(counters, label);
}
