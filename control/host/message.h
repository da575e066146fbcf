/* What Linux says about routes, next-hop objects, links, addresses and neighbours. Nothing in a
 * message is trusted but that its length is true.
 *
 * Threads: any. Cost: linear in the message; nothing is allocated. */
#ifndef SF_CONTROL_HOST_MESSAGE_H
#define SF_CONTROL_HOST_MESSAGE_H

#include "control/host/netlink.h"
#include "control/route_files/route.h"

struct sf_kernel_path {
    unsigned interface; /* its index; 0 if the path is dead, or wraps its packets */
    uint16_t weight;
    struct sf_address gateway;
};

struct sf_kernel_route {
    uint32_t table;
    struct sf_prefix prefix;
    uint32_t metric;
    uint8_t type;      /* RTN_ */
    uint8_t protocol;  /* RTPROT_ */
    uint32_t object;   /* the next-hop object that it uses, or 0 */
    bool is_selective; /* it is chosen by more than a destination */
    bool is_multipath;
    bool has_more_paths; /* than there is room for */
    unsigned path_count;
    struct sf_kernel_path paths[SF_MAX_PATHS];
};

/* A next-hop object: one path, or a group of other objects. */
struct sf_kernel_object {
    uint32_t id;
    struct sf_kernel_path path;
    unsigned member_count;
    struct {
        uint32_t id, weight;
    } members[SF_MAX_PATHS];
};

#define SF_IFF_CARRIER 0x10000 /* IFF_LOWER_UP, whose header clashes with libc's */

/* The IFA_PROTO of the addresses that we give to twins. Linux keeps it since 5.18. */
#define SF_ADDRESS_PROTOCOL 83

struct sf_kernel_link {
    uint32_t index;
    uint32_t lower;     /* the interface of this namespace that it is stacked on, or 0 */
    bool shares_link;   /* with that one, as a macvlan does and a VLAN does not */
    uint32_t master;    /* that it has joined, or 0 */
    uint32_t vrf_table; /* 0 unless it is a VRF device */
    uint32_t flags;     /* IFF_ */
    uint8_t mac[6];
    char name[16];
};

struct sf_kernel_address {
    uint32_t interface;
    struct sf_address local;
    struct sf_prefix network; /* the peer's, if it has one */
    bool has_prefix_route;
    bool is_ours;
    bool is_automatic; /* Linux made it up */
    bool is_tentative; /* Linux does not use it yet */
    bool is_duplicate; /* and never will */
};

struct sf_kernel_neighbor {
    uint32_t interface;
    struct sf_address address;
    bool is_permanent; /* Linux never asks for it, and it has a unicast MAC address */
    uint8_t mac[6];
};

#define SF_MOST_VIFS 32 /* MAXVIFS and MAXMIFS: the interfaces of a multicast table */

struct sf_kernel_mroute {
    uint32_t table;
    struct sf_address group, source; /* SF_NO_FAMILY for any source */
    uint32_t iif;                    /* 0 if that interface has gone */
    unsigned oif_count;
    uint32_t oifs[SF_MOST_VIFS];
};

/* Whether it is a route's message, and of a multicast family. */
bool sf_message_is_mroute(const struct nlmsghdr *message);

/* False if the message is malformed, or about a stream that still waits for a daemon's answer. */
bool sf_message_mroute(const struct nlmsghdr *message, struct sf_kernel_mroute *mroute);

/* False if the message is malformed, or about no route of an IP table. */
bool sf_message_route(const struct nlmsghdr *message, struct sf_kernel_route *route);

/* False if the message is malformed. */
bool sf_message_object(const struct nlmsghdr *message, struct sf_kernel_object *object);
bool sf_message_link(const struct nlmsghdr *message, struct sf_kernel_link *link);
bool sf_message_address(const struct nlmsghdr *message, struct sf_kernel_address *address);
bool sf_message_neighbor(const struct nlmsghdr *message, struct sf_kernel_neighbor *neighbor);

/* Whether an RTM_NEWNETCONF tells of a change to ignore_routes_with_linkdown. */
bool sf_message_is_about_dead_links(const struct nlmsghdr *message);

#endif
