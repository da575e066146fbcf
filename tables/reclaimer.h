/* Frees what readers may still be using, once they no longer can be.
 *
 * Readers are the threads registered with a DPDK QSBR variable. Each reports a quiescent state
 * between lookups, or goes offline. A reclaimer and all the tables that share it have one writer,
 * which must not be an online reader while it writes, or it would wait for itself.
 */
#ifndef SF_RECLAIMER_H
#define SF_RECLAIMER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "version.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A table update that has waited this long for a reader takes it for stalled. */
#define SF_STALL_MS 500

struct rte_rcu_qsbr;
struct sf_reclaimer;

/* Embedded in an object that is to be retired, so that retiring cannot fail. */
struct sf_retired {
    struct sf_retired *next;
    void (*release)(struct sf_retired *retired);
    uint64_t token;
    size_t bytes;
};

/* `readers` may be NULL if the writer is the only reader. Returns NULL without memory.
 *
 * Threads: any; DPDK's EAL need not be running. Cost: one small allocation. */
struct sf_reclaimer *sf_reclaimer_create(struct rte_rcu_qsbr *readers);

/* Releases everything still retired. `reclaimer` may be NULL.
 *
 * Threads: the writer, after the readers have stopped. Cost: that of the releases. */
void sf_reclaimer_destroy(struct sf_reclaimer *reclaimer);

/* Calls `release` after a grace period. The object, of `bytes`, is already unpublished.
 *
 * Threads: the writer. Cost: constant; never waits. `release` runs only inside a later poll, wait
 * or table update, and may destroy tables. */
void sf_reclaimer_retire(struct sf_reclaimer *reclaimer, struct sf_retired *retired, size_t bytes,
                         void (*release)(struct sf_retired *retired));

/* Releases what has become safe to release. Returns the bytes that still wait.
 * Call it now and then: tables poll only when they resize. Each call also hands back a little of
 * the memory of destroyed tables, and sf_reclaimer_destroy all of it.
 *
 * Threads: the writer. Cost: never waits. */
size_t sf_reclaimer_poll(struct sf_reclaimer *reclaimer);

/* Waits for one whole grace period, then polls. False if a reader stalled past the timeout.
 *
 * Threads: the writer. Cost: sleeps until every online reader has reported. */
bool sf_reclaimer_wait(struct sf_reclaimer *reclaimer, unsigned timeout_ms);

#ifdef __cplusplus
}
#endif

#endif
