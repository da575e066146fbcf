/* DPDK's way of naming a device: NAME[,KEY=VALUE]... Threads: any. */
#ifndef SF_CONTROL_DEVICES_DEVICE_STRING_H
#define SF_CONTROL_DEVICES_DEVICE_STRING_H

#include <stddef.h>

#include "control/base/error.h"
#include "control/syntax/devices.h"

/* With room for the arguments that we add. */
struct sf_device_string {
    char text[SF_DEVICE_STRING_SIZE + 64];
};

/* Copies the first device of a list with blanks between, and moves past it. False at the end. The
 * whole list fits in SF_DEVICE_STRING_SIZE. */
bool sf_device_list_next(const char **list, char device[SF_DEVICE_STRING_SIZE]);

unsigned sf_device_list_count(const char *list);

/* Whether the list has the device, letter for letter. */
bool sf_device_list_has(const char *list, const char *device);

/* Whether the list has a device that cannot be open beside this one. One PCI address may have
 * several ports, which only its driver can tell. */
bool sf_device_list_clashes(const char *list, const char *device);

/* What stands before the arguments; a PCI address in its full form. */
struct sf_device_string sf_device_name(const char *device);

/* Whether the device is a Linux interface under af_packet, or af_xdp. */
bool sf_device_is_af_packet(const char *device);
bool sf_device_is_af_xdp(const char *device);

bool sf_device_is_memif(const char *device);

/* Copies the value that follows `key`, such as ",iface=". False if it is not there. */
bool sf_device_argument(const char *device, const char *key, char *value, size_t size);

void sf_device_add_argument(struct sf_device_string *device, const char *format, ...) SF_PRINTF(2);
void sf_device_drop_argument(struct sf_device_string *device, const char *key);

#endif
