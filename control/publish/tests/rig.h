/* One real worker and an MFIB, between devices that a test stands in for. It needs no EAL.
 *
 * Ports 0 to 6 are untagged, each on the device of its number, and port 6 is a bond of the last two
 * devices. The other ports are VLANs, dealt out among those seven. Every mbuf comes from malloc, so
 * that ASan sees what happens to it. */
#ifndef SF_CONTROL_PUBLISH_TESTS_RIG_H
#define SF_CONTROL_PUBLISH_TESTS_RIG_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "control/publish/mfib.h"

#define RIG_DEVICES 8
#define RIG_BOND 6
#define RIG_PORTS 200

extern struct rig {
    struct sf_engine *engine;
    struct sf_forwarding *forwarding;
    struct sf_worker *worker;
    struct sf_mfib_writer *mfib;

    /* The test's own, which the worker calls. `receive` returns NULL if nothing is waiting. */
    struct rte_mbuf *(*receive)(unsigned slot);
    void (*sent)(unsigned slot, unsigned port, const struct rte_mbuf *packet);

    unsigned buffers, most_buffers; /* that are in use, and that the pool has */
    uint64_t punts;
} rig;

/* For cmocka, round each test. The second insists that every buffer has come back. */
int rig_set_up(void **state);
int rig_tear_down(void **state);

/* Runs the worker on this thread, until a call to rig_stop. */
void rig_run(void);
void rig_stop(void);

/* 198.51.100.x and 233.252.0.x, running on into the networks after them, or the like in IPv6. */
struct sf_address rig_source(enum sf_family family, unsigned number);
struct sf_address rig_group(enum sf_family family, unsigned number);

/* A frame as it comes in by the port, with `size` bytes of IP, the last eight being `serial`. */
struct rte_mbuf *rig_packet(unsigned port, const struct sf_address *source,
                            const struct sf_address *destination, unsigned size, uint64_t serial);
uint64_t rig_serial(const struct rte_mbuf *packet);

/* Sets an entry whose oifs are `count` ports from `first` on. */
void rig_set(const struct sf_stream_id *stream, unsigned iif, unsigned first, unsigned count);

#endif
