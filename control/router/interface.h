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

struct sf_interface {
    struct sf_port_request request; /* first, and its name first, so that names compare as ports */
    struct sf_ports *ports;
    struct sf_engine *engine;
    enum sf_origin origin;
    uint16_t number;
    uint16_t vrf; /* the number of the table that routes what comes in here */
    const struct sf_port *shared;
    struct sf_interface *parent;
    struct sf_lower_device *lower; /* NULL offline, and for a VLAN port */
    struct sf_twin *twin;          /* or NULL */
    bool deleted;                  /* but its number is not free yet */

    struct sf_address link_local;
    unsigned address_count;
    struct sf_port_address *addresses; /* the oldest first */
    struct sf_address_set address_set; /* the same, for searching */

    struct sf_port_totals earlier_totals; /* of ports that had this number before */
    TAILQ_ENTRY(sf_interface) in_list;
    struct sf_retired retired;
};

/* Fills in what workers will read. */
bool sf_interface_attach(struct sf_interface *port, bool offline, struct sf_error *error);

/* Undoes that, or as much as was done, and closes its lower device, when no worker can reach the
 * port.
 */
void sf_interface_detach(struct sf_interface *port);

/* Takes its MAC address, and so its link-local one, from its link or its device. Only while no
 * worker sends by it. */
void sf_interface_take_mac(struct sf_interface *port);

/* After a change of its link-local addresses. */
void sf_interface_publish_link_locals(const struct sf_interface *port);

/* Makes workers take the port's packets, or stop. */
void sf_interface_set_receiving(struct sf_interface *port, bool receiving);

/* What its device last said; workers know what sf_port_is_up says. */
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

/* Where a live port's packets come from. */
static inline struct rte_mempool *sf_interface_pool(const struct sf_interface *port)
{
    return sf_lower_pool(sf_interface_lower(port));
}

static inline bool sf_interface_has_twin(const struct sf_interface *port)
{
    return port->twin != NULL;
}

#endif
