/* What carries a port and its VLANs: one device, or a bond of several. Each call does to all of
 * them what its namesake in device.h does to one.
 *
 * Workers know a bond by the slot of the member that was first when it was made. If that member
 * leaves, its NIC is closed but the slot stays taken, so that no port has to change under traffic.
 *
 * Threads: the control thread. Cost: linear in the devices. */
#ifndef SF_CONTROL_DEVICES_LOWER_DEVICE_H
#define SF_CONTROL_DEVICES_LOWER_DEVICE_H

#include "control/devices/bond.h"

struct sf_lower_device {
    char name[SF_DEVICE_LABEL_SIZE];
    unsigned count;
    struct sf_open_device *devices[SF_MOST_MEMBERS];
    struct sf_bond *bond;                 /* NULL for a lone device */
    struct sf_device *shared;             /* what its ports send by */
    struct sf_device_request request;     /* as the devices were last given it */
    struct sf_device_stats departed;      /* of former members */
    struct sf_device_stats cleared_stats; /* at the last `stats clear` */
    bool in_service;                      /* its port has it, and is not held */
    bool link_up;                         /* as of the last poll */
    struct sf_link_speed speed; /* likewise; a bond's is that of its active members together */
    bool has_new_speed;         /* in that poll */
    unsigned takeovers_seen;
};

enum sf_lower_news {
    SF_NO_NEWS,
    SF_LOWER_CHANGED, /* in its link or speed, or in a device's status */
    SF_LOWER_MOVED,   /* to another cable, too */
};

/* A bond's request has a MAC address, and a list of up to SF_MOST_MEMBERS devices. */
struct sf_lower_device *sf_lower_open(struct sf_engine *engine,
                                      const struct sf_device_request *request,
                                      enum sf_bond_mode mode, struct sf_error *error);

/* NULL is ignored. */
void sf_lower_close(struct sf_lower_device *lower);

/* Once it is in service, this also logs the devices that go absent. */
enum sf_lower_news sf_lower_poll(struct sf_lower_device *lower);

/* Restarts its devices with the request's settings. The request's device string is not read. */
void sf_lower_change(struct sf_lower_device *lower, const struct sf_device_request *request);

/* For a bond with room. Takes over an open device, which has the bond's settings. */
void sf_lower_add_member(struct sf_lower_device *lower, struct sf_open_device *device);

/* For a bond with another member. */
void sf_lower_remove_member(struct sf_lower_device *lower, unsigned index);

/* Does nothing unless that device of it is absent. */
void sf_lower_log_absence(const struct sf_lower_device *lower, const struct sf_open_device *device);

/* Its first device in that state, or NULL. */
const struct sf_open_device *sf_lower_find(const struct sf_lower_device *lower,
                                           enum sf_device_state state);

/* NULL while it is not known. */
const uint8_t *sf_lower_mac(const struct sf_lower_device *lower);

/* Why no device of it is there, or NULL if one is. */
const char *sf_lower_absence(const struct sf_lower_device *lower);

/* For frames of our own. It gives none unless a device runs. */
struct rte_mempool *sf_lower_pool(const struct sf_lower_device *lower);

/* Of the queues that a frame of our own might enter. */
const struct rte_ring *sf_lower_fullest_queue(const struct sf_lower_device *lower);

/* Gives a VLAN's frames to a port, or to none. VLAN 0 is the lower device's own port, and unless
 * that receives, the devices are not polled. */
void sf_lower_set_receiver(struct sf_lower_device *lower, unsigned vlan, unsigned port,
                           bool receiving);

void sf_lower_set_filters(struct sf_lower_device *lower, struct sf_filters *filters);
void sf_lower_want_other_macs(struct sf_lower_device *lower, bool wanted);
struct sf_device_stats sf_lower_stats(const struct sf_lower_device *lower);

#endif
