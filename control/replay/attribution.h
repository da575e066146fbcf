/* Whose fault the stalls of a replay were. docs/replay.md explains the method to users. */
#ifndef SF_CONTROL_REPLAY_ATTRIBUTION_H
#define SF_CONTROL_REPLAY_ATTRIBUTION_H

#include "dataplane/replay_queue.h"

/* All of it is summed over the workers and the passes. */
struct sf_evidence {
    bool sees_interrupts;
    uint64_t bursts;
    uint64_t excused_bursts; /* marked as interrupted, however long they took */
    struct sf_replay_times times;
    uint64_t interrupts;
    uint64_t off_cpu_ns; /* by the kernel's accounts, during `times` */
    uint64_t page_faults;
    uint64_t voluntary_switches;
    uint64_t shootdowns; /* of the TLB, that this process may have caused */
    uint64_t late_spans; /* as in struct sf_backlog */
};

struct sf_attribution {
    /* Each burst over the budget is one or the other. */
    uint64_t interrupted_bursts;
    uint64_t unexplained_bursts;
    uint64_t unexplained_waits; /* stalls between bursts, and backlogs; only if waiting counts */
    uint64_t allowed;           /* of the unexplained: more are clearly not the host's */
    uint64_t floor;             /* a stall in one burst of so many would have shown; 0 if none */
};

struct sf_attribution sf_attribute(const struct sf_evidence *evidence, bool count_waiting);

/* The time spent in an activity, without its stalls. */
uint64_t sf_calm_ns(const struct sf_replay_times *times, enum sf_activity activity);

/* The calm time in which stalls count against the budget. */
uint64_t sf_exposed_ns(const struct sf_replay_times *times, bool count_waiting);

#endif
