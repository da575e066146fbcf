/* Questions for a port's driver that the router never asks. Each waits until the device threads are
 * at rest, and for its answer. The port's device must be running. */
#ifndef SF_CONTROL_SELFTEST_DRIVER_H
#define SF_CONTROL_SELFTEST_DRIVER_H

#include "control/selftest/bench.h"
#include "control/selftest/netdev.h"

struct sf_driver_facts sf_driver_describe(struct sf_bench *bench, unsigned end);

/* Asks once more for a mode that the router has asked for, such as rte_eth_promiscuous_enable, to
 * tell a device that refuses it from one that only pretends. Returns 0 or an errno. */
int sf_driver_refusal(struct sf_bench *bench, unsigned end, int (*enable)(uint16_t ethdev));

#endif
