/* A worker's connection to a replay. It stands where a device would: all replay ports share its
 * pair of rings, as VLAN ports share a cable. Nothing that enters a lane reaches a real port. */
#ifndef SF_LANE_H
#define SF_LANE_H

#include "dataplane/counter.h"
#include "dataplane/verdict.h"

/* The feeder keeps no more packets than this in a lane, so none of its rings can fill. */
#define SF_LANE_CAPACITY 1023

struct sf_lane_result {
    uint64_t start_ns;
    uint32_t time_ns;
    struct sf_fate fate;
};

struct sf_lane {
    struct rte_ring *received; /* mbufs, to the worker */
    struct rte_ring *sent;     /* the mbufs that it forwarded, in order */
    struct rte_ring *results;  /* a result for every packet, in order, after its mbuf */
    bool repair_checksums;
    uint64_t budget_ns;

    /* The worker's idle loop. It does no work, so a long turn of it is the host's doing. */
    _Alignas(64) uint64_t idle_since_ns; /* 0 after a burst */
    sf_counter idle_ns;
    sf_counter idle_stalls; /* turns longer than the budget */
    sf_counter longest_idle_stall_ns;
};

#endif
