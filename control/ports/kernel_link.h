/* The Linux interface under an af_packet or af_xdp device. Those drivers neither report its
 * carrier nor accept a jumbo MTU, so we ask the kernel. */
#ifndef SF_KERNEL_LINK_H
#define SF_KERNEL_LINK_H

#include "control/base/error.h"

bool sf_kernel_link_is_running(unsigned index);

/* Brings the interface up, with at least this MTU. */
bool sf_kernel_link_prepare(const char *name, unsigned mtu, struct sf_error *error);

#endif
