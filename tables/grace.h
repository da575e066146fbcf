/* What the tables need of a reclaimer beyond its public calls. Threads: the writer. */
#ifndef SF_GRACE_H
#define SF_GRACE_H

#include "tables/reclaimer.h"

/* Starts a grace period, and returns its token. */
uint64_t sf_grace_start(struct sf_reclaimer *reclaimer);

/* Waits for that grace period to end, and releases nothing. False if a reader is stalled: after
 * SF_STALL_MS the first time, and from then on at once until the reader reports. */
bool sf_grace_await(struct sf_reclaimer *reclaimer, uint64_t token);

/* Whether `bytes` more may be retired, which is what bounds memory under a stalled reader. Polls,
 * and if need be waits as sf_grace_await does. */
bool sf_grace_admits(struct sf_reclaimer *reclaimer, size_t bytes);

#endif
