/* Ports, as the control thread knows them. Workers know only `struct sf_port`. */
#ifndef SF_INTERFACE_H
#define SF_INTERFACE_H

#include "control/ports/device.h"
#include "control/router/router.h"
#include "control/routes/route.h"

#define SF_MIN_MTU 68 /* RFC 791 */
#define SF_DEFAULT_MTU 1500
#define SF_MAX_MTU 9000
#define SF_MAX_PORT_ADDRESSES 32

/* What `port add` said. Zero or empty means that it did not say. */
struct sf_port_request {
    char name[SF_PORT_NAME_SIZE];
    char device[SF_DEVICE_STRING_SIZE];
    char link[SF_PORT_NAME_SIZE]; /* the port that carries this VLAN */
    char tap[16];                 /* the name of its twin on the host */
    unsigned vlan;
    unsigned mtu;
    bool has_mac;
    uint8_t mac[SF_MAC_SIZE];
};

struct sf_port_address {
    struct sf_prefix prefix; /* with its host bits */
    enum sf_origin origin;
};

struct sf_interface {
    struct sf_port_request request; /* first, and its name first, so that names compare as ports */
    struct sf_router *router;
    enum sf_origin origin;
    uint16_t number;
    struct sf_port *shared;
    struct sf_interface *parent;
    struct sf_open_device *device; /* NULL offline, and for a VLAN port */
    void *twin;                    /* belongs to the host hooks */
    bool deleted;                  /* but its number is not free yet */

    struct sf_address link_local;
    unsigned address_count;
    struct sf_port_address addresses[SF_MAX_PORT_ADDRESSES];
    unsigned neighbor_count;
    unsigned held_packets;

    struct sf_port_totals earlier_totals; /* of ports that had this number before */
    TAILQ_ENTRY(sf_interface) in_router;
    struct sf_retired retired;
};

struct sf_interface *sf_interface_add(struct sf_router *router,
                                      const struct sf_port_request *request, enum sf_origin origin,
                                      struct sf_error *error);

/* Takes the port's addresses, neighbours and routes with it. Cost: a copy of the route table. */
bool sf_interface_delete(struct sf_interface *port, struct sf_error *error);

/* The last step of deletion, when no route leads to the port. */
void sf_interface_retire(struct sf_interface *port);

/* NULL if there is none. */
struct sf_interface *sf_interface_find(const struct sf_router *router, const char *name);
struct sf_interface *sf_interface_numbered(const struct sf_router *router, unsigned number);

/* Finds the port, or creates it if the router has ports on demand, or fails. */
struct sf_interface *sf_interface_named(struct sf_router *router, const char *name,
                                        struct sf_error *error);

/* Where a live port's packets come from. */
static inline struct rte_mempool *sf_interface_pool(const struct sf_interface *port)
{
    return (port->parent ? port->parent : port)->device->pool;
}

struct sf_port_totals sf_interface_totals(const struct sf_interface *port);

/* Asks each device whether its link is up, and tells the workers. Cost: system calls. */
void sf_interfaces_poll_links(struct sf_router *router);

#endif
