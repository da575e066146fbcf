/* One device from its probe to its close, with every call waiting for the driver.
 *
 * Threads: the device's device thread. Starting, stopping and closing take turns with other
 * devices. */
#ifndef SF_CONTROL_DEVICES_NIC_H
#define SF_CONTROL_DEVICES_NIC_H

#include "control/devices/counters.h"
#include "control/devices/filters.h"
#include "control/devices/kernel_link.h"
#include "control/devices/link_facts.h"
#include "control/devices/queues.h"

/* Zeroed at first, but for the request. */
struct sf_nic {
    struct sf_device_request request;
    bool attached, started;
    bool knows_own_mac;
    uint8_t own_mac[SF_MAC_SIZE]; /* as it was when attached */
    struct sf_probed probed;
    struct sf_queues queues;
    uint8_t mac[SF_MAC_SIZE];
    struct sf_filtering filtering;
    struct sf_device_counters counters;
    uint64_t connected_ns; /* when it was started, or last seen with its link up */
    struct sf_link_changes link_changes;
    struct sf_link_facts facts;
    struct sf_link_survey survey;
    struct sf_link_speed speed; /* as sf_nic_link last found it */
    uint64_t speed_due_ns;      /* for asking Linux again */
};

/* Attaches it if need be, and starts it. A failure leaves it closed. */
enum sf_open_result sf_nic_start(struct sf_nic *nic, struct sf_error *error);

/* These two only when no worker can reach it. Both stop it; one that cannot be reset is closed. */
void sf_nic_reset(struct sf_nic *nic);
void sf_nic_close(struct sf_nic *nic);

/* Likewise. Stops it so that it can start with `request`, whose device string is not read. If that
 * says `shut`, its link is lowered where the driver can. */
void sf_nic_stop_for(struct sf_nic *nic, const struct sf_device_request *request);

/* So that the other end need not wait for a timeout. It is raised when the device next starts. */
void sf_nic_lower_link(struct sf_nic *nic);

/* While it is started. */
enum sf_link sf_nic_link(struct sf_nic *nic);

/* The link of a started ethdev. Threads: any, if it has link interrupts; this then only reads what
 * the last one left. */
bool sf_ethdev_link_is_up(uint16_t ethdev, struct sf_link_speed *speed);

#endif
