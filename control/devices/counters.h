/* A device's own counters, kept running through its resets and absences. */
#ifndef SF_CONTROL_DEVICES_COUNTERS_H
#define SF_CONTROL_DEVICES_COUNTERS_H

#include "control/devices/probe.h"

/* As the driver counts them, VLAN ports included. */
struct sf_device_stats {
    uint64_t missed;    /* a receive ring was full */
    uint64_t no_buffer; /* times that a ring could not be refilled from its pool */
    uint64_t receive_errors;
    uint64_t send_errors;
    uint64_t rx_packets, rx_bytes, tx_packets, tx_bytes;
};

/* `times` is 1, or -1 to subtract. */
void sf_device_stats_add(struct sf_device_stats *sum, struct sf_device_stats part, int times);

/* Packets that came in, and that no worker saw. */
static inline uint64_t sf_device_stats_unseen(const struct sf_device_stats *stats)
{
    return stats->missed + stats->receive_errors;
}

/* Zeroed at first. Threads: the device's device thread. */
struct sf_device_counters {
    struct sf_device_stats totals;
    struct sf_device_stats last_read, last_logged;
    uint64_t quiet_until_ns;
};

/* After each start, since a driver may or may not have cleared its own. */
void sf_counters_resume(struct sf_device_counters *counters, uint16_t ethdev);

/* Brings `totals` up to date, and logs a rise, at most every ten seconds. */
void sf_counters_read(struct sf_device_counters *counters, const struct sf_probed *probed,
                      const char *label);

#endif
