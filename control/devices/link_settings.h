/* A link's speed, FEC, pause frames and ring sizes: what a device allows, and setting them.
 *
 * Threads: the device's device thread, unless a function says otherwise. Cost: calls to the NIC's
 * firmware. */
#ifndef SF_CONTROL_DEVICES_LINK_SETTINGS_H
#define SF_CONTROL_DEVICES_LINK_SETTINGS_H

#include <net/if.h>

#include <rte_ethdev.h>

#include "control/devices/probe.h"

struct sf_link_limits {
    char driver[32];
    char interface[IF_NAMESIZE]; /* by which ethtool reaches the device; empty for most */
    uint32_t speeds;             /* that can be chosen, as RTE_ETH_LINK_SPEED_ bits */
    uint32_t fec_modes;          /* as RTE_ETH_FEC_MODE_CAPA_MASK bits */
    bool has_fec, has_pause, has_rings;
    struct rte_eth_desc_lim rx_ring, tx_ring;
};

void sf_link_limits_read(const struct sf_probed *probed, struct sf_link_limits *limits);

/* Fails with what the device does allow. Its driver may yet refuse what passes. Threads: any. */
bool sf_link_settings_check(const struct sf_link_settings *settings,
                            const struct sf_link_limits *limits, struct sf_error *error);

/* For rte_eth_conf's link_speeds. Threads: any. */
uint32_t sf_link_speed_bits(const struct sf_link_settings *settings);

/* 0 for auto. Threads: any. */
unsigned sf_link_speed_mbps(const struct sf_link_settings *settings);

/* What has been changed in a device's firmware, where it may outlast the router. Zeroed at first.
 */
struct sf_link_changes {
    bool fec, pause;
    struct rte_eth_fc_conf pause_before;
};

/* Sets FEC and pause frames on a started ethdev. The rest is set as it is configured. */
enum sf_open_result sf_link_settings_apply(const struct sf_link_settings *settings,
                                           const struct sf_link_limits *limits, uint16_t ethdev,
                                           struct sf_link_changes *changes, struct sf_error *error);

/* Before each stop, so that `auto` means the same whatever was set before. */
void sf_link_settings_undo(uint16_t ethdev, struct sf_link_changes *changes);

/* What is in use, as a word that lasts; NULL if the driver does not say. */
const char *sf_link_active_fec(uint16_t ethdev);
const char *sf_link_active_pause(uint16_t ethdev);

#endif
