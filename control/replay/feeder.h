/* The control thread's end of the workers' lanes: packets in, and results out in the same order. */
#ifndef SF_FEEDER_H
#define SF_FEEDER_H

#include "control/replay/report.h"
#include "control/replay/source.h"

struct sf_feeder;

/* A packet that a worker has finished with. */
struct sf_departure {
    struct sf_lane_result result;
    struct sf_address destination;
    uint16_t ingress;
    uint64_t due_ns;
    uint32_t arrived_length;
    bool begins_burst;
    struct sf_frame sent; /* if it was forwarded; its bytes only if the feeder keeps them */
};

struct sf_feeder *sf_feeder_create(struct sf_engine *engine, uint64_t budget_ns,
                                   bool repair_checksums, struct sf_error *error);

/* May be called with packets still in the lanes. */
void sf_feeder_destroy(struct sf_feeder *feeder);

/* Whether departures come with their bytes. Change it only while no packet is in flight. */
void sf_feeder_keep_bytes(struct sf_feeder *feeder, bool keep);

unsigned sf_feeder_in_flight(const struct sf_feeder *feeder);

/* Copies a packet for its flow's worker, who sees it after the next flush. There must be fewer
 * than SF_LANE_CAPACITY in flight, and at most SF_BURST_SIZE puts between flushes. */
bool sf_feeder_put(struct sf_feeder *feeder, const struct sf_arrival *arrival,
                   struct sf_error *error);
void sf_feeder_flush(struct sf_feeder *feeder);

/* False if the oldest packet is not done yet. The departure's bytes last until the next call. */
bool sf_feeder_take(struct sf_feeder *feeder, struct sf_departure *departure);

void sf_feeder_add_idle_times(const struct sf_feeder *feeder, struct sf_host_report *host);

#endif
