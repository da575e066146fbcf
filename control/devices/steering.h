/* Receive queues of their own for LACP and BFD, which an overloaded worker would otherwise lose
 * with the data. They come after the queues that RSS fills. The two have one each, since anyone
 * can send a flood to BFD's ports, but only a neighbour can send LACP.
 *
 * A queue only changes when a packet is received. It then takes the one pipeline, so BFD in transit
 * is forwarded, and a flow stays in order since all of it has one queue.
 *
 * Threads: the device's device thread, in turns with other devices, since Intel's drivers keep
 * rules in globals. Cost: a few calls to the NIC's firmware for each rule. */
#ifndef SF_CONTROL_DEVICES_STEERING_H
#define SF_CONTROL_DEVICES_STEERING_H

#include <stdint.h>

#define SF_STEERED_DESCRIPTORS 256

enum sf_steered {
    SF_STEERS_LACP = 1,
    SF_STEERS_BFD_IPV4 = 2,
    SF_STEERS_BFD_IPV6 = 4,
};

struct sf_steering {
    unsigned queue_count; /* 0 for a device that does not steer */
    unsigned steered;     /* sf_steered bits */
};

struct rte_eth_dev_info;

/* What to try. The ethdev must then be configured with RSS, and with that many more queues. */
struct sf_steering sf_steering_plan(const struct rte_eth_dev_info *info, unsigned data_queues,
                                    bool speaks_lacp);

/* After each start. Leaves in `steered` what the NIC took. If it returns false, data may be
 * reaching the queues, and the ethdev must be started again without them. */
bool sf_steering_start(struct sf_steering *steering, uint16_t ethdev, unsigned data_queues);

/* Before each stop, since some drivers would bring the rules back, and then refuse them as
 * duplicates. */
void sf_steering_stop(const struct sf_steering *steering, uint16_t ethdev);

/* Such as "lacp bfd"; NULL for none. Threads: any. */
const char *sf_steered_text(unsigned steered);

#endif
