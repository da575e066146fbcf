/* Which frames a started ethdev lets in. Workers check each frame themselves, so a device that lets
 * in too much is only slower, and that is the answer whenever a filter is refused. */
#ifndef SF_CONTROL_DEVICES_FILTERS_H
#define SF_CONTROL_DEVICES_FILTERS_H

#include "control/devices/probe.h"

#define SF_MOST_GROUPS 256

/* What a device's ports need. Zeroed, it is empty. */
struct sf_filters {
    uint64_t vlans[SF_VLAN_COUNT / 64];
    unsigned group_count;
    bool too_many_groups;
    bool all_groups; /* which every device is asked for anyway */
    bool other_macs; /* unicast to any address */
    bool has_twin;   /* so VRRP may ask for that at any moment */
    uint8_t groups[SF_MOST_GROUPS][SF_MAC_SIZE];
};

/* Threads: any. */
void sf_filters_add_vlan(struct sf_filters *filters, unsigned vlan);
void sf_filters_add_group(struct sf_filters *filters, const uint8_t mac[SF_MAC_SIZE]);

/* What a device has been told. Threads, from here on: its device thread. Cost: a call to the driver
 * for each change, which on a VF waits for the PF. */
struct sf_filtering {
    const char *label;
    uint16_t ethdev;
    unsigned habits;
    bool filters_vlans;
    bool filters_groups;
    bool stays_promiscuous; /* in place of something that it refused */
    bool lets_in_other_macs;
    struct sf_filters programmed;
};

/* Gives the device its address, and lets in multicast. Fails if frames to
 * that address would not get through. */
bool sf_filtering_start(struct sf_filtering *filtering, const struct sf_device_request *request,
                        const struct sf_probed *probed, bool filters_vlans,
                        const uint8_t mac[SF_MAC_SIZE], struct sf_error *error);

/* Before a stop, since DPDK would restore promiscuous mode at the next start. */
void sf_filtering_stop(struct sf_filtering *filtering);

/* Logs what the device refuses. */
void sf_filtering_update(struct sf_filtering *filtering, const struct sf_filters *wanted);

#endif
