/* Turns the departures of a replay's timed passes into the report's times. */
#ifndef SF_CONTROL_REPLAY_RECORDER_H
#define SF_CONTROL_REPLAY_RECORDER_H

#include "control/replay/egress.h"

struct sf_recorder;

/* Takes 33 bits a packet, touched only in a first pass. Returns NULL without memory. */
struct sf_recorder *sf_recorder_create(uint64_t packets, struct sf_egress *egress);
void sf_recorder_destroy(struct sf_recorder *recorder);

/* `report` has the replay's settings, and otherwise is empty when `pass` is 1. It is complete after
 * the last pass has ended. Only then is a packet's least time known, so no step goes over them all.
 */
void sf_recorder_begin_pass(struct sf_recorder *recorder, struct sf_report *report, unsigned pass);
void sf_recorder_add(struct sf_recorder *recorder, const struct sf_departure *departure);
void sf_recorder_end_pass(struct sf_recorder *recorder);

#endif
