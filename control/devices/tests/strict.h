/* sunflower-strict: the router, with every device a mock that has real NICs' awkward habits.
 *
 * Always: a sent mbuf is freed only when its descriptor comes round again; VLAN, multicast and
 * address filters really filter; the MTU is taken only from rte_eth_dev_set_mtu, while stopped; a
 * watchdog timer must be run; and misuse aborts, such as a burst on a stopped device, or a call on
 * the control thread. Debian ships no headers for writing a driver, so this replaces the ethdev
 * functions that the router calls. strict_rig.c says how a test works the devices.
 *
 * The device argument `profile=mlx5` gives a mock one driver's name and habits (strict_profiles.c).
 * `driver=NAME` then changes only the name, so that the router treats it wrongly: as
 * `strict0,profile=mlx5,driver=net_iavf` it is given a VLAN filter, and loses untagged unicast. */
#ifndef SF_CONTROL_DEVICES_TESTS_STRICT_H
#define SF_CONTROL_DEVICES_TESTS_STRICT_H

#include <pthread.h>
#include <stdlib.h>
#include <sys/queue.h>

#include <jansson.h>
#include <rte_ethdev.h>
#include <rte_timer.h>
#include <rte_version.h>

#include "control/devices/device_string.h"

#define STRICT_MOST_QUEUES 8
#define STRICT_RSS_TABLE_SIZE 128
#define STRICT_MOST_DESCRIPTORS 4096

enum strict_vlan_filter {
    STRICT_FILTERS_IF_ASKED,
    STRICT_ALWAYS_FILTERS, /* whether or not it was configured to */
    STRICT_DEMANDS_A_TAG,  /* of unicast, once any VLAN is in the filter, even VLAN 0 */
};

struct habits {
    char driver[32];
    char refuses[16]; /* see strict_flows.c */
    char device[32];  /* several ports may have the same */
    int mac;          /* its last byte */
    int queues;       /* that it claims */
    int starts_with;  /* at most this many, whatever it claims */
    int longest_frame;
    int power_of_two; /* or it refuses to be configured */
    int rss;          /* without it, only the first queue works */
    int interrupts;   /* 2: it claims them, and then will not start with them */
    int vlans;        /* that its filter holds */
    int trusted;      /* or it ignores all-multicast, and refuses to be promiscuous */
    int resets;       /* or it has no such call */
    int slow_ms;      /* that each call takes */
    enum strict_vlan_filter vlan_filter;
    bool rebuilds_rules; /* at each change of a filter, and hears nothing meanwhile */
    bool list_ends_all_multicast;
    bool feigns_promiscuous, feigns_mac; /* if it is not trusted */
    bool scatters;                       /* frames of any length, whatever its MTU */
    bool blocks_when_full;               /* a queue without rx_drop_en holds up the others */
    bool resets_itself;                  /* and tells nobody */
    bool frees_fast;                     /* if asked to, for each queue */
    const char *bus_info;
    bool has_fec, has_pause, ignores_speed;
    bool rings_are_powers_of_two;
    uint32_t speeds;   /* that it lists */
    unsigned if_index; /* of the Linux interface that it shares */
};

struct arrival {
    STAILQ_ENTRY(arrival) in_queue;
    unsigned copies, size;
    uint8_t bytes[];
};

struct queue {
    struct strict_nic *nic;
    unsigned number;
    struct rte_mempool *pool;
    unsigned rx_size, tx_size, tx_next;
    bool drops_when_full, frees_fast;
    struct rte_mempool *fast_pool; /* of the first packet that it sent */
    struct rte_mbuf *rx_ring[STRICT_MOST_DESCRIPTORS], *tx_ring[STRICT_MOST_DESCRIPTORS];
    STAILQ_HEAD(, arrival) arrivals;
};

/* Its index is its ethdev. */
/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): grouped by topic. */
struct strict_nic {
    pthread_mutex_t lock; /* over all the rest */
    struct rte_timer watchdog;
    char name[32];
    struct habits habits;
    bool plugged, probed, started, link_up;
    unsigned sent_too_late; /* while it was lowered */
    bool lowered;           /* by the router */
    bool dead;              /* until it is reset or probed again */
    uint32_t flags;
    int tx_room;       /* packets that it will yet take, or -1 for any number */
    int stalled_queue; /* which stays full, as if its worker had stopped; or -1 */

    struct rte_eth_conf conf;
    unsigned queue_count, tx_queue_count, mtu;
    struct queue queues[STRICT_MOST_QUEUES];
    void *queue_data[STRICT_MOST_QUEUES], *no_callbacks[STRICT_MOST_QUEUES];
    void *rx_callbacks[STRICT_MOST_QUEUES];

    struct rte_ether_addr mac, claimed_mac, groups[256];
    unsigned group_count, vlan_count;
    bool vlans[4096], promiscuous, all_multicast;

    unsigned negotiated_mbps;
    unsigned peer_mbps; /* of a switch that does not negotiate, or 0 */
    uint32_t fec;       /* 0 for auto. These two are the firmware's, and outlast a close. */
    enum rte_eth_fc_mode pause;
    unsigned module_size;
    uint8_t module[640];

    struct rte_eth_stats stats;
    unsigned probes, resets, watchdog_runs, rebuilds, chains, sent_fast;
    json_t *frames; /* the first few that it sent since the test last looked */
};

extern struct strict_nic strict_nics[RTE_MAX_ETHPORTS];

static inline void strict_insist(bool kept, const char *rule)
{
    if (kept)
        return;
    fprintf(stderr, "strict: %s\n", rule);
    abort();
}

/* strict_link.c. With the lock held. */
unsigned strict_speed(const struct strict_nic *nic);

/* strict_profiles.c. */
void strict_take_profile(struct habits *has, const char *name);
void strict_take_arguments(struct habits *has, const char *devargs);

/* strict_flows.c. With the lock held. The first is for a stop, or a reset. */
void strict_forget_flows(const struct strict_nic *nic, bool has_lost_power);
unsigned strict_queue_of(const struct strict_nic *nic, const uint8_t *frame, unsigned size);

/* strict_wire.c. With the lock held. */
bool strict_fill_rings(struct strict_nic *nic);
void strict_empty_rings(struct strict_nic *nic);
void strict_unhex(const char *hex, uint8_t *bytes);
void strict_arrive(struct strict_nic *nic, const char *hex, unsigned copies);

/* strict_cable.c. With no lock held, since it takes the other end's. */
void strict_cable_carry(const struct strict_nic *from, struct rte_mbuf *const *packets,
                        unsigned count);

/* strict_driver.c. Calls whoever has registered for the event. */
void strict_raise(struct strict_nic *nic, enum rte_eth_event_type event);
void strict_ask_back(const struct strict_nic *nic);

/* The start and the end of a call that reaches the hardware. */
struct strict_nic *strict_call(uint16_t ethdev);
int strict_unlock(struct strict_nic *nic, int result);

#endif
