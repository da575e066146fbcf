/* What carries a port and its VLANs: one device, or a bond of several. Each call does to all of
 * them what its namesake in device.h does to one.
 *
 * Threads: the control thread. Cost: linear in the devices. */
#ifndef SF_CARRIER_H
#define SF_CARRIER_H

#include "control/ports/bond.h"

struct sf_carrier {
    char name[SF_DEVICE_LABEL_SIZE];
    unsigned count;
    struct sf_open_device *devices[SF_MOST_MEMBERS];
    struct sf_bond *bond; /* NULL for a lone device */
    uint8_t bond_mac[SF_MAC_SIZE];
    bool link_up; /* as of the last poll */
    unsigned takeovers_seen;
};

enum sf_carrier_news {
    SF_NO_NEWS,
    SF_CARRIER_CHANGED, /* in its link, or in a device's status */
    SF_CARRIER_MOVED,   /* to another cable, too */
};

/* A bond's request has a MAC address, and a list of up to SF_MOST_MEMBERS devices. */
struct sf_carrier *sf_carrier_open(struct sf_engine *engine,
                                   const struct sf_device_request *request, enum sf_bond_mode mode,
                                   struct sf_error *error);

/* NULL is ignored. */
void sf_carrier_close(struct sf_carrier *carrier);

/* Once it receives, this also logs the devices that go absent. */
enum sf_carrier_news sf_carrier_poll(struct sf_carrier *carrier);

/* Does nothing unless that device of it is absent. */
void sf_carrier_log_absence(const struct sf_carrier *carrier, const struct sf_open_device *device);

/* Its first device in that state, or NULL. */
const struct sf_open_device *sf_carrier_find(const struct sf_carrier *carrier,
                                             enum sf_device_state state);

/* NULL while it is not known. */
const uint8_t *sf_carrier_mac(const struct sf_carrier *carrier);

/* Why no device of it is there, or NULL if one is. */
const char *sf_carrier_absence(const struct sf_carrier *carrier);

/* For frames of our own. It gives none unless a device runs. */
struct rte_mempool *sf_carrier_pool(const struct sf_carrier *carrier);

/* Of the queues that a frame of our own might enter. */
const struct rte_ring *sf_carrier_fullest_queue(const struct sf_carrier *carrier);

/* Gives a VLAN's frames to a port, or to none. VLAN 0 is the carrier's own port. */
void sf_carrier_set_receiver(struct sf_carrier *carrier, unsigned vlan, unsigned port,
                             bool receiving);

void sf_carrier_set_filters(struct sf_carrier *carrier, struct sf_filters *filters);
void sf_carrier_want_other_macs(struct sf_carrier *carrier, bool wanted);
struct sf_device_stats sf_carrier_stats(const struct sf_carrier *carrier);

#endif
