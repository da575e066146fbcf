/* One port, as the control thread knows it. Workers know only `struct sf_port`. */
#ifndef SF_CONTROL_ROUTER_INTERFACE_H
#define SF_CONTROL_ROUTER_INTERFACE_H

#include <sys/queue.h>

#include "control/devices/lower_device.h"
#include "control/route_files/route.h"
#include "control/router/address_set.h"
#include "control/router/host.h"
#include "control/router/origin.h"
#include "control/router/port_request.h"

#define SF_MIN_IPV6_MTU 1280 /* RFC 8200, 5 */

struct sf_port_address {
    struct sf_prefix prefix; /* with its host bits */
    enum sf_origin origin;
};

/* An address that Linux has on the port's link, and answers ARP and neighbour solicitations for
 * itself: a virtual router's, above all. */
struct sf_virtual_address {
    struct sf_address local;  /* SF_NO_FAMILY if packets for it cannot reach Linux */
    struct sf_prefix network; /* on the link; of length 0 for none */
    uint8_t mac[SF_MAC_SIZE]; /* a virtual router's, or zeros for the port's own */
    LIST_ENTRY(sf_virtual_address) in_port;
};

struct sf_interface {
    struct sf_port_request request; /* first, and its name first, so that names compare as ports */
    struct sf_ports *ports;
    struct sf_engine *engine;
    enum sf_origin origin;
    uint32_t serial;  /* rises along the list of ports, which numbers do not: they are reused */
    uint32_t ifindex; /* its number in sFlow, which comes from its name and so stays */
    uint16_t number;
    uint16_t vrf; /* the number of the table that routes what comes in here */
    const struct sf_port *shared;
    struct sf_interface *parent;
    struct sf_lower_device *lower; /* NULL offline, and for a VLAN port */
    struct sf_twin *twin;          /* or NULL */
    struct sf_igmp_link *igmp;     /* which control/slowpath owns; or NULL */
    bool is_held;                  /* see sf_ports_hold */
    bool is_changing;              /* by a job of reconfig.h, which alone sets the next two */
    bool is_deaf;                  /* it receives nothing */
    bool is_stopped;               /* it is down */
    bool deleted;                  /* but its number is not free yet */

    unsigned default_mtu; /* unless it is a VLAN */
    struct sf_address link_local;
    unsigned address_count;
    struct sf_port_address *addresses;                 /* the oldest first */
    struct sf_address_set address_set;                 /* the same, for searching */
    LIST_HEAD(, sf_virtual_address) virtual_addresses; /* which control/host owns */

    struct sf_port_totals earlier_totals; /* of ports that had this number before */
    struct sf_port_totals cleared_totals; /* its own, at the last `stats clear` */
    TAILQ_ENTRY(sf_interface) in_list;
    struct sf_retired retired;
};

/* Fills in what workers will read. */
bool sf_interface_attach(struct sf_interface *port, bool offline, unsigned default_mtu,
                         struct sf_error *error);

/* Undoes that, or as much as was done, and closes its lower device, when no worker can reach the
 * port.
 */
void sf_interface_detach(struct sf_interface *port);

/* The MAC address that it should have: its link's, its device's or the one asked. */
void sf_interface_choose_mac(const struct sf_interface *port, uint8_t mac[SF_MAC_SIZE]);

/* Takes that, and so its link-local address. Only while no worker sends by it. */
void sf_interface_take_mac(struct sf_interface *port);

/* Tells workers of the attributes that have the effect SF_SETS_PORT, with or without traffic. */
void sf_interface_publish_settings(struct sf_interface *port);

/* After a change of its link-local addresses. */
void sf_interface_publish_link_locals(const struct sf_interface *port);

/* Makes workers take the port's packets, or stop. */
void sf_interface_set_receiving(struct sf_interface *port, bool receiving);

/* Whether the operator has shut it or its link, or it is held. It then sends nothing. */
static inline bool sf_interface_is_silent(const struct sf_interface *port)
{
    return port->is_held || port->request.down || (port->parent && port->parent->request.down);
}

/* Makes workers take its packets, unless it is shut, held or deaf. */
void sf_interface_update_receiving(struct sf_interface *port);

/* Whether it should be up, by what its device last said; workers know what sf_port_is_up says. */
bool sf_interface_senses_link(const struct sf_interface *port);

/* Why its device is not there, or NULL if it is. */
const char *sf_interface_absence(const struct sf_interface *port);

/* For a live port: see sf_device_want_other_macs. */
void sf_interface_want_other_macs(struct sf_interface *port, bool wanted);

/* Its own or its link's; NULL offline. */
static inline struct sf_lower_device *sf_interface_lower(const struct sf_interface *port)
{
    return (port->parent ? port->parent : port)->lower;
}

/* Its own or its link's; zero while it is down, and offline. */
static inline struct sf_link_speed sf_interface_speed(const struct sf_interface *port)
{
    const struct sf_lower_device *lower = sf_interface_lower(port);
    return lower && sf_port_is_up(port->shared) ? lower->speed : (struct sf_link_speed){0};
}

/* Where a live port's packets come from. It gives none while the port is silent. */
struct rte_mempool *sf_interface_pool(const struct sf_interface *port);

static inline bool sf_interface_has_twin(const struct sf_interface *port)
{
    return port->twin != NULL;
}

#endif
