/* What the tables need of a reclaimer beyond its public calls. Threads: the writer. */
#ifndef SF_TABLES_MEMORY_GRACE_H
#define SF_TABLES_MEMORY_GRACE_H

#include "tables/reclaimer.h"

/* Starts a grace period, and returns its token. */
uint64_t sf_grace_start(struct sf_reclaimer *reclaimer);

bool sf_grace_is_over(const struct sf_reclaimer *reclaimer, uint64_t token);

/* Waits for that grace period to end, and releases nothing. False if a reader is stalled: after
 * SF_STALL_MS the first time, and from then on at once until the reader reports. */
bool sf_grace_await(struct sf_reclaimer *reclaimer, uint64_t token);

/* What a stalled reader may hold up, for a table of `bytes`. One that grows by halves leaves behind
 * twice its size, so it can grow past that reader. */
static inline size_t sf_backlog_limit(size_t bytes)
{
    return ((size_t)64 << 20) + 3 * bytes;
}

/* Whether `bytes` more may be retired, which is what bounds memory under a stalled reader. Polls.
 */
bool sf_grace_has_room(struct sf_reclaimer *reclaimer, size_t bytes);

/* Likewise, but if need be waits as sf_grace_await does. */
bool sf_grace_admits(struct sf_reclaimer *reclaimer, size_t bytes);

#endif
