/* Keeping DPDK's af_packet driver from damaging packets, or losing them uncounted. */
#ifndef SF_CONTROL_DEVICES_AF_PACKET_H
#define SF_CONTROL_DEVICES_AF_PACKET_H

#include <stdint.h>

#include "control/devices/device_string.h"

/* The driver copies whole frames of its ring into mbufs unchecked, so the two sizes must agree.
 * Adds arguments to the device string, or takes the mbufs' room from them. */
bool sf_af_packet_fit_ring(struct sf_device_string *device, unsigned *frame_room,
                           struct sf_error *error);

/* The driver's own, one for each queue. They close with the device. */
struct sf_packet_sockets {
    unsigned count;
    int fds[64];
};

/* Notes the sockets that the driver makes on this thread, until it is called with NULL. */
void sf_af_packet_note_sockets(struct sf_packet_sockets *sockets);

/* The packets that Linux dropped at a full ring since anyone last asked. The driver asks too from
 * DPDK 25.03, so each drop is counted by one of us. Cost: a system call for each socket. */
uint64_t sf_af_packet_take_drops(const struct sf_packet_sockets *sockets);

#endif
