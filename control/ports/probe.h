/* From a device string to an ethdev, with a remedy when that fails. */
#ifndef SF_PROBE_H
#define SF_PROBE_H

#include <stddef.h>
#include <stdint.h>

#include "control/base/error.h"

#define SF_DEVICE_STRING_SIZE 512

struct sf_probed {
    uint16_t ethdev;
    unsigned frame_room;   /* that its mbufs need */
    unsigned kept_mbufs;   /* that each receive queue holds for good */
    unsigned kernel_index; /* of the Linux interface under it, or 0 */
};

/* Finds or attaches the device, and claims an ethdev of it that no port has. */
bool sf_probe(const char *device, unsigned mtu, struct sf_probed *probed, struct sf_error *error);

/* Copies the value that follows `key`, such as ",iface=", in a device string. */
bool sf_device_argument(const char *device, const char *key, char *value, size_t size);

/* Closes the ethdev, and detaches its device if that was the last. */
void sf_unprobe(const struct sf_probed *probed);

#endif
