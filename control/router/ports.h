/* All the ports, by name and by number. */
#ifndef SF_CONTROL_ROUTER_PORTS_H
#define SF_CONTROL_ROUTER_PORTS_H

#include "control/router/events.h"
#include "control/router/interface.h"

struct sf_ports {
    struct sf_engine *engine;
    struct sf_events *events;
    const struct sf_host *host;
    bool offline;
    bool rehearses; /* offline, but by the rules of a live router, and with no warnings */
    bool is_holding;
    bool on_demand; /* a port exists by being named */
    struct {
        uint16_t number;
        char name[SF_VRF_NAME_SIZE];
    } on_demand_vrf; /* that such a port is in; zeros are the default one */

    TAILQ_HEAD(sf_port_list, sf_interface) list; /* oldest first */
    struct sf_port_list leaving;                 /* withdrawn, but not retired */
    void *by_name;                               /* a tsearch tree */
    unsigned numbers_used;                       /* one past the highest ever */
    uint32_t added;                              /* ever */
    uint16_t count_in_vrf[SF_VRF_COUNT];
    struct sf_interface *by_number[SF_MAX_PORTS];
};

void sf_ports_init(struct sf_ports *ports, struct sf_engine *engine, struct sf_events *events,
                   const struct sf_host *host, bool offline);

/* Whether the port could be added now, its device apart. */
bool sf_ports_check(struct sf_ports *ports, const struct sf_port_request *request,
                    struct sf_error *error);

/* Whether the port could have that request now. It is the same device or VLAN. */
bool sf_ports_check_change(const struct sf_interface *port, const struct sf_port_request *wanted,
                           struct sf_error *error);

/* Before there is any port. Those that are added then stay down, unpolled and silent until
 * sf_router_release_ports. */
static inline void sf_ports_hold(struct sf_ports *ports)
{
    ports->is_holding = true;
}

/* What is found or made for a port before it is added; see opening.h. */
struct sf_port_parts {
    uint16_t vrf;
    struct sf_lower_device *lower; /* NULL offline, and for a VLAN port */
    struct sf_twin *twin;          /* or NULL */
};

/* Takes over the parts, unless it fails. */
struct sf_interface *sf_ports_add(struct sf_ports *ports, const struct sf_port_request *request,
                                  struct sf_port_parts parts, enum sf_origin origin,
                                  struct sf_error *error);

/* The first step of deletion: it carries nothing, and neither its name nor its number finds it. */
void sf_ports_withdraw(struct sf_interface *port);

/* The last, when no route or neighbour leads to it. */
void sf_ports_retire(struct sf_interface *port);

static inline bool sf_ports_are_leaving(const struct sf_ports *ports)
{
    return !TAILQ_EMPTY(&ports->leaving);
}

/* NULL if there is none. */
struct sf_interface *sf_ports_find(const struct sf_ports *ports, const char *name);
struct sf_interface *sf_ports_numbered(const struct sf_ports *ports, unsigned number);

/* Finds the port, or creates it if ports are on demand, or fails. */
struct sf_interface *sf_ports_named(struct sf_ports *ports, const char *name,
                                    struct sf_error *error);

/* Its counts since it was added. `stats clear` does not change them. */
struct sf_port_totals sf_interface_totals(const struct sf_interface *port);

#endif
