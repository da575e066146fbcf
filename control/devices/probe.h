/* From a device string to an ethdev, with a remedy when that fails.
 *
 * Threads: one at a time, as DPDK's buses demand. Cost: up to seconds. */
#ifndef SF_CONTROL_DEVICES_PROBE_H
#define SF_CONTROL_DEVICES_PROBE_H

#include "control/devices/af_packet.h"
#include "control/devices/habits.h"
#include "control/devices/request.h"

struct sf_probed {
    uint16_t ethdev;
    bool is_pci;
    unsigned habits;                  /* see habits.h */
    unsigned frame_room;              /* that its mbufs need */
    unsigned kept_mbufs;              /* that each queue holds besides its rings */
    unsigned kernel_index;            /* of the Linux interface under it, or 0 */
    struct sf_packet_sockets sockets; /* of af_packet */
};

/* Finds or attaches the device, and claims an ethdev of it: the one that our own argument
 * ,ethdev=N counts to from 0, or else the first that no port has. That choice is then added to the
 * request, so that a device which returns gives each port the same cable. */
enum sf_open_result sf_probe(struct sf_device_request *request, struct sf_probed *probed,
                             struct sf_error *error);

/* The frame room that an MTU needs, unless the device asks for more. */
unsigned sf_frame_room(unsigned mtu);

/* Gives up a stopped ethdev. The last one of a device closes and detaches them all. */
void sf_unprobe(const struct sf_probed *probed);

#endif
