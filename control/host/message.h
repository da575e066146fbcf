/* What Linux says about routes, next-hop objects and links. Nothing in a message is trusted but
 * that its length is true.
 *
 * Threads: any. Cost: linear in the message; nothing is allocated. */
#ifndef SF_MESSAGE_H
#define SF_MESSAGE_H

#include "control/host/netlink.h"
#include "control/routes/route.h"

struct sf_kernel_path {
    unsigned interface; /* its index; 0 if the path is dead, or wraps its packets */
    uint16_t weight;
    struct sf_address gateway;
};

struct sf_kernel_route {
    uint32_t table;
    struct sf_prefix prefix;
    uint32_t metric;
    uint8_t type;     /* RTN_ */
    uint8_t protocol; /* RTPROT_ */
    uint32_t object;  /* the next-hop object that it uses, or 0 */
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

/* False if the message is malformed, or its route is chosen by more than an IP destination. */
bool sf_message_route(const struct nlmsghdr *message, struct sf_kernel_route *route);

/* False if the message is malformed. */
bool sf_message_object(const struct nlmsghdr *message, struct sf_kernel_object *object);

/* NULL if the message is too short. */
const struct ifinfomsg *sf_message_link(const struct nlmsghdr *message);

/* The index of the interface that an address is on; 0 if the message is too short. */
unsigned sf_message_address_interface(const struct nlmsghdr *message);

#endif
