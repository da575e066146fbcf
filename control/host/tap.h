/* A TAP interface, as Linux sees it.
 *
 * Threads: any. Cost: system calls, which wait for Linux's lock on interfaces. */
#ifndef SF_CONTROL_HOST_TAP_H
#define SF_CONTROL_HOST_TAP_H

#include "control/base/error.h"
#include "tables/prefix.h"

struct sf_tap {
    int fd; /* does not block; the interface lasts while any process has it open */
    unsigned index;
    char name[16];
};

/* Makes the interface, down and with no address. `master` is the index of the VRF device that it
 * joins, or 0. Under systemd, the descriptor goes to its store too. */
bool sf_tap_create(struct sf_tap *tap, const char *name, unsigned master, struct sf_error *error);

/* Takes over a descriptor that an earlier router opened. False unless it is a TAP's. */
bool sf_tap_adopt(struct sf_tap *tap, int fd);

/* Also closes the descriptor. Linux takes 30 ms to delete one interface, and little more to delete
 * a whole group, after which this is quick. */
void sf_tap_delete(const struct sf_tap *tap);
void sf_tap_join_group(const struct sf_tap *tap, uint32_t group);
void sf_tap_delete_group(uint32_t group);

/* These log a failure. */
void sf_tap_set_link(const struct sf_tap *tap, const uint8_t mac[6], unsigned mtu);
void sf_tap_set_master(const struct sf_tap *tap, unsigned master);
void sf_tap_bring_up(const struct sf_tap *tap);

void sf_tap_set_carrier(const struct sf_tap *tap, bool carrier);

/* What ethtool reports, and routing daemons take their costs from. 0 is unknown. */
void sf_tap_set_speed(const struct sf_tap *tap, unsigned mbps, bool is_half_duplex);

/* Returns 0 if the address is now present, or absent, as asked; or an errno. */
int sf_tap_set_address(const struct sf_tap *tap, const struct sf_prefix *address, bool present);

#endif
