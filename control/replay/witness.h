/* Gathers the evidence about stalls over one trial. */
#ifndef SF_CONTROL_REPLAY_WITNESS_H
#define SF_CONTROL_REPLAY_WITNESS_H

#include "control/replay/attribution.h"
#include "control/replay/feeder.h"
#include "control/replay/usage.h"

struct sf_witness {
    const struct sf_engine *engine;
    const struct sf_feeder *feeder;
    struct sf_evidence *evidence;

    /* At the start of the trial. */
    struct sf_replay_times times;
    uint64_t interrupts;
    int64_t off_cpu_ns;

    /* Of the pass. */
    uint64_t pass_began_ns;
    int64_t pass_off_cpu_ns;
    struct sf_worker_usage usage;
    struct sf_footprint footprint;
    uint64_t next_watch_ns, shrinkings;
};

void sf_witness_begin(struct sf_witness *witness, const struct sf_engine *engine,
                      const struct sf_feeder *feeder, struct sf_evidence *evidence);

/* What the kernel does counts only while packets flow, which is between these two. */
bool sf_witness_begin_pass(struct sf_witness *witness, struct sf_error *error);
bool sf_witness_end_pass(struct sf_witness *witness, struct sf_error *error);

/* Call it often during a pass. It does something once a millisecond. */
void sf_witness_watch(struct sf_witness *witness, uint64_t now_ns);

/* Brings the evidence's times up to the present. */
void sf_witness_update(struct sf_witness *witness);

#endif
