/* Which members of a bond carry traffic.
 *
 * DPDK's bonding driver is not used. Its workers copy the list of members while another thread
 * rewrites it, with no grace period in which to stop one. It takes a flow's hash modulo their
 * count, so losing a member moves the others' flows. And it starts its members itself, so a bond
 * could not wait for an absent NIC. Here each member stays a device of its own, and the bond is one
 * table of buckets.
 *
 * Threads: the control thread. Cost: linear in the members, and tens of microseconds when the set
 * that sends changes. */
#ifndef SF_CONTROL_DEVICES_BOND_H
#define SF_CONTROL_DEVICES_BOND_H

#include "control/devices/device.h"
#include "control/lacp/lacp.h"

static_assert(SF_MOST_MEMBERS <= SF_LACP_MOST_LINKS, "each member is a link");

enum sf_member_state {
    SF_MEMBER_ABSENT,
    SF_MEMBER_DOWN,
    SF_MEMBER_NO_PARTNER,
    SF_MEMBER_WRONG_PARTNER,
    SF_MEMBER_NEGOTIATING,
    SF_MEMBER_TOO_FEW,
    SF_MEMBER_BACKUP,
    SF_MEMBER_ACTIVE,
};

struct sf_bond_settings {
    bool is_slow; /* its LACP rate */
    unsigned min_links;
    const struct sf_open_device *primary; /* or NULL */
};

struct sf_bond {
    const char *name;
    enum sf_bond_mode mode;
    unsigned count;
    struct sf_open_device *const *members;
    struct sf_open_device *anchor; /* its slot stands for the bond */
    enum sf_member_state states[SF_MOST_MEMBERS];
    uint64_t since_ns[SF_MOST_MEMBERS]; /* when each entered its state */
    uint32_t changed;  /* the device bits of the members whose state has; the caller clears it */
    uint32_t relieved; /* the device bits of the backups that came to be so by giving way */
    struct sf_bond_settings settings;
    uint64_t waived_until_ns; /* see sf_bond_waive_min_links */
    uint32_t sending;         /* the device bits of the active members */
    unsigned takeovers;       /* by a backup, each of which the switches must be told of */
    struct sf_lacp lacp;
    struct sf_group *buckets;
};

/* `name` and `members` must outlast it. No member is active yet. NULL without memory. */
struct sf_bond *sf_bond_create(const char *name, enum sf_bond_mode mode,
                               const uint8_t mac[SF_MAC_SIZE],
                               struct sf_open_device *const *members, unsigned count);

/* Before its members close, and when no worker can reach it. NULL is ignored. */
void sf_bond_destroy(struct sf_bond *bond);

/* They take effect at the next sf_bond_follow. */
void sf_bond_set(struct sf_bond *bond, struct sf_bond_settings settings);

/* For that long, a bond that is up stays up for as long as it has one active member. */
void sf_bond_waive_min_links(struct sf_bond *bond, uint64_t duration_ns);

/* The caller has put a new member at the end of `members`. */
void sf_bond_add(struct sf_bond *bond);

/* A member that is leaving gives its flows to the others and tells its partner, but takes in what
 * is still on its way. */
void sf_bond_set_leaving(struct sf_bond *bond, unsigned index, bool is_leaving);

/* The caller has taken the member out of `members`, and moved the later ones up. One is left. */
void sf_bond_remove(struct sf_bond *bond, unsigned index);

/* Follows the members' links and LACP's timers. Call it after each poll of the members. */
void sf_bond_follow(struct sf_bond *bond);

/* Reads a slow-protocols frame that came in by the device in `slot`. */
void sf_bond_hear(struct sf_bond *bond, unsigned slot, const struct rte_mbuf *frame);

/* LLDP describes a cable, so it leaves by every member that has a link and room, each from its own
 * address. False if `bond` is NULL, or the frame is not LLDP. The frame fits the bond's MTU. */
bool sf_bond_send_lldp(const struct sf_bond *bond, const uint8_t *frame, size_t size);

const char *sf_bond_mode_name(enum sf_bond_mode mode);
const char *sf_member_state_name(enum sf_member_state state);

#endif
