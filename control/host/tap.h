/* A TAP interface, as Linux sees it.
 *
 * Threads: any. Cost: system calls, which wait for Linux's lock on interfaces. */
#ifndef SF_CONTROL_HOST_TAP_H
#define SF_CONTROL_HOST_TAP_H

#include "control/base/error.h"
#include "tables/prefix.h"

struct sf_tap {
    int fd; /* does not block; closing it deletes the interface */
    unsigned index;
    char name[16];
};

/* Makes the interface and brings it up, with no address. `master` is the index of the VRF device
 * that it joins, or 0. */
bool sf_tap_create(struct sf_tap *tap, const char *name, const uint8_t mac[6], unsigned mtu,
                   unsigned master, bool carrier, struct sf_error *error);

void sf_tap_set_carrier(const struct sf_tap *tap, bool carrier);

void sf_tap_set_mac(const struct sf_tap *tap, const uint8_t mac[6]);

/* Returns 0 if the address is now present, or absent, as asked; or an errno. */
int sf_tap_set_address(const struct sf_tap *tap, const struct sf_prefix *address, bool present);

#endif
