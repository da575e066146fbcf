/* The Linux interface under an af_packet or af_xdp device. Those drivers neither report its
 * carrier nor accept a jumbo MTU, so we ask the kernel. Threads: any. Cost: system calls, which may
 * wait for whoever else is changing the network. */
#ifndef SF_CONTROL_DEVICES_KERNEL_LINK_H
#define SF_CONTROL_DEVICES_KERNEL_LINK_H

#include "control/base/error.h"
#include "control/devices/link_speed.h"

enum sf_link {
    SF_LINK_GONE,
    SF_LINK_DOWN,
    SF_LINK_UP,
};

enum sf_link sf_kernel_link_state(unsigned index);
struct sf_link_speed sf_kernel_link_speed(unsigned index);

/* Brings the interface up, with at least this MTU. */
bool sf_kernel_link_prepare(const char *name, unsigned mtu, struct sf_error *error);

/* `command` is one of the structs of linux/ethtool.h. Sets errno if it fails. */
bool sf_kernel_link_ethtool(const char *name, void *command);

#endif
