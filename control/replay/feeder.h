/* The control thread's end of the workers' replay queues: packets in, and results out in the same
 * order. */
#ifndef SF_CONTROL_REPLAY_FEEDER_H
#define SF_CONTROL_REPLAY_FEEDER_H

#include "control/replay/window.h"

struct sf_feeder;

struct sf_departure_copy {
    uint16_t port;
    uint32_t length; /* of the frame as it was sent */
};

/* A packet that a worker has finished with. */
struct sf_departure {
    const struct sf_replay_packet *packet; /* it begins a burst if its `count` is not 0 */
    unsigned worker;
    /* One for a unicast packet that was forwarded, and none for a packet that was dropped. Those of
     * a multicast packet are by its stream's entry as it is when the departure is taken. */
    unsigned copy_count;
    const struct sf_departure_copy *copies;
    const struct sf_replay_copying *copying; /* NULL unless it was replicated */
    struct sf_frame sent;                    /* for sf_feeder_copy_frame */
};

/* Adds a packet to a survey. */
void sf_feeder_survey(struct sf_survey *survey, const struct sf_engine *engine,
                      const struct sf_arrival *arrival);

/* Gives each worker a replay queue. Its memory is touched only as it is filled. */
struct sf_feeder *sf_feeder_create(struct sf_engine *engine, const struct sf_replay_plan *plan,
                                   const struct sf_survey *survey, struct sf_error *error);

/* May be called with packets still in the replay queues. */
void sf_feeder_destroy(struct sf_feeder *feeder);

/* Once every packet of the last pass has been taken. */
void sf_feeder_begin_pass(struct sf_feeder *feeder, bool keep_frames, bool run_up);

/* Whether the window could take a whole burst. A put may still find a part of it full. */
bool sf_feeder_has_room(const struct sf_feeder *feeder);

/* Copies a packet for its flow's worker. False if there is no room for it yet. */
bool sf_feeder_put(struct sf_feeder *feeder, const struct sf_arrival *arrival);

/* Lets the workers see what was put. A worker's first packet of a pass starts its clock. */
void sf_feeder_offer(struct sf_feeder *feeder);

/* Returns how many packets of the pass are done, and lets them be taken. Each call costs a busy
 * worker a cache miss. */
uint64_t sf_feeder_look(struct sf_feeder *feeder);

/* False if the oldest packet was not done at the last look. The departure lasts until a put. */
bool sf_feeder_take(struct sf_feeder *feeder, struct sf_departure *departure);

/* One of the copies of the departure that was last taken, in a pass that keeps frames. It lasts
 * until the next call. Cost: for multicast, a copy of the frame. */
struct sf_frame sf_feeder_copy_frame(struct sf_feeder *feeder, const struct sf_departure *departure,
                                     unsigned index);

/* The longest in this pass that a worker lacked a packet that was due. */
uint64_t sf_feeder_lag_ns(const struct sf_feeder *feeder);

/* Summed over the workers, since the feeder was made. */
struct sf_replay_times sf_feeder_times(const struct sf_feeder *feeder);

#endif
