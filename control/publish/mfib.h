/* Writing the MFIB, the table of multicast streams that workers read (dataplane/multicast/mfib.h).
 *
 * A packet takes the entry of its (S,G), or else that of its (*,G), in the VRF of the port that it
 * came in by. It sees an entry as it was before a change or after it, and never a mixture.
 *
 * Threads: the control thread. */
#ifndef SF_CONTROL_PUBLISH_MFIB_H
#define SF_CONTROL_PUBLISH_MFIB_H

#include "control/base/error.h"
#include "dataplane/engine.h"
#include "dataplane/multicast/mfib.h"

/* Of live packets, since the stream's entry was first set. */
struct sf_stream_totals {
    uint64_t packets, bytes; /* that came in by the iif; the bytes are those of their IP packets */
    uint64_t wrong_iif;      /* packets that came in by another port */
    uint64_t dropped_copies; /* too big for their port, or met a full queue or an empty pool */
};

struct sf_mfib_writer;

/* An engine has one at most. It takes almost no memory until it has an entry. NULL without any. */
struct sf_mfib_writer *sf_mfib_create(struct sf_engine *engine);

/* Once the workers have stopped, and before sf_engine_destroy. `mfib` may be NULL. */
void sf_mfib_destroy(struct sf_mfib_writer *mfib);

/* Adds or replaces the stream's entry, and keeps its counters. A failure changes nothing.
 *
 * `oifs` are distinct port numbers, in the order in which they get their copies. With none, the
 * entry blocks the stream. `iif` is a port, SF_IIF_BY_ROUTE or SF_IIF_NONE. No packet goes back out
 * by the port that it came in by. A port that is down is skipped, but it must be out of every entry
 * a grace period before its number is reused.
 *
 * Cost: linear in `oif_count`, and at most five cuckoo puts. */
bool sf_mfib_set(struct sf_mfib_writer *mfib, const struct sf_stream_id *stream, unsigned iif,
                 const uint16_t *oifs, unsigned oif_count, struct sf_error *error);

/* Does nothing if the stream has no entry. Cost: constant. */
void sf_mfib_delete(struct sf_mfib_writer *mfib, const struct sf_stream_id *stream);

/* Zeros if the stream has no entry. Cost: two gets, and a cache line for each worker. */
struct sf_stream_totals sf_mfib_totals(const struct sf_mfib_writer *mfib,
                                       const struct sf_stream_id *stream);

/* Whether the multicast that comes in by a port is looked up. An iif needs it, and another port
 * only to have its packets counted in `wrong_iif`. Call it at any time, and with `on` false before
 * the port's number is reused. The engine has an MFIB. Cost: a few stores. */
void sf_publish_multicast(struct sf_engine *engine, unsigned port, bool on);

#endif
