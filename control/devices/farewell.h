/* The last LACPDU of a bond's member, which tells the switch to stop using the cable. The device
 * thread sends it, since however a device comes to stop, its workers have left it by then.
 *
 * Threads: the device's device thread. Cost: 10 to 60 ms. */
#ifndef SF_CONTROL_DEVICES_FAREWELL_H
#define SF_CONTROL_DEVICES_FAREWELL_H

#include "control/lacp/lacpdu.h"

struct rte_mempool;

/* For a started ethdev that no worker can reach. Returns when the frame has had time to leave, so
 * the link may then be lowered. Does nothing with a zeroed frame. */
void sf_farewell_send(const struct sf_slow_frame *frame, uint16_t ethdev, struct rte_mempool *pool);

#endif
