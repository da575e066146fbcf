#include "control/replay/egress.h"

#include <stdlib.h>

#include "control/devices/device_string.h"
#include "control/devices/link_settings.h"
#include "dataplane/frame.h"
#include "tables/random.h"

#define WIRE_OVERHEAD (RTE_ETHER_CRC_LEN + 8 + 12) /* the FCS, the preamble and the gap */

struct queue {
    double free_ns;         /* if each packet joined it on arrival */
    double delayed_free_ns; /* if each joined it when its worker was done */
    double busy_ns;
};

struct link {
    uint16_t port;
    unsigned mbps, members;
    double ns_per_byte;
    double longest_ns;
    uint64_t late;
    struct queue queues[SF_MOST_MEMBERS];
};

struct sf_egress {
    uint64_t budget_ns;
    uint64_t packets, last_due_ns;
    bool has_bonds;
    unsigned link_count;
    struct link *link_of[SF_MAX_PORTS]; /* NULL for a port without a speed */
    struct link links[];
};

static void add_link(struct sf_egress *egress, const struct sf_interface *port)
{
    const struct sf_port_request *request = &port->request;
    struct link *link = egress->link_of[port->number] = &egress->links[egress->link_count++];
    link->port = port->number;
    link->mbps = sf_link_speed_mbps(&request->link_settings);
    link->members = request->bond == SF_BOND_LACP ? sf_device_list_count(request->device) : 1;
    link->ns_per_byte = 8000.0 / link->mbps;
    egress->has_bonds |= link->members > 1;
}

struct sf_egress *sf_egress_create(const struct sf_router *router)
{
    const struct sf_interface *port;
    size_t links = 0;
    TAILQ_FOREACH(port, &router->ports.list, in_list)
        links += port->request.link_settings.speed != 0;
    struct sf_egress *egress = calloc(1, sizeof(*egress) + links * sizeof(struct link));
    if (!egress)
        return NULL;
    TAILQ_FOREACH(port, &router->ports.list, in_list) { /* a link is older than its VLANs */
        if (port->parent)
            egress->link_of[port->number] = egress->link_of[port->parent->number];
        else if (port->request.link_settings.speed)
            add_link(egress, port);
    }
    return egress;
}

bool sf_egress_has_speeds(const struct sf_egress *egress)
{
    return egress->link_count > 0;
}

bool sf_egress_has_bonds(const struct sf_egress *egress)
{
    return egress->has_bonds;
}

void sf_egress_begin(struct sf_egress *egress, uint64_t budget_ns)
{
    egress->budget_ns = budget_ns;
    egress->packets = 0;
    for (struct link *link = egress->links; link < egress->links + egress->link_count; link++) {
        link->longest_ns = 0;
        link->late = 0;
        memset(link->queues, 0, sizeof(link->queues));
    }
}

/* Returns how long a frame that comes at `now_ns` waits for the wire. */
static double join(double *free_ns, uint64_t now_ns, double wire_ns)
{
    double start_ns = RTE_MAX(*free_ns, (double)now_ns);
    *free_ns = start_ns + wire_ns;
    return start_ns - (double)now_ns;
}

uint64_t sf_egress_send(struct sf_egress *egress, const struct sf_departure *departure,
                        uint32_t flow, uint64_t due_ns, uint64_t ready_ns)
{
    egress->packets++;
    egress->last_due_ns = due_ns;
    double longest_ns = 0;
    for (unsigned i = 0; i < departure->copy_count; i++) {
        const struct sf_departure_copy *copy = &departure->copies[i];
        struct link *link = egress->link_of[copy->port];
        if (!link)
            continue;
        /* Salted, so that the member says nothing about the flow's ingress port or path. */
        struct queue *queue =
            &link->queues[link->members > 1 ? sf_mix(~(uint64_t)flow) % link->members : 0];
        double wire_ns = (RTE_MAX(copy->length, (uint32_t)SF_SHORTEST_FRAME) + WIRE_OVERHEAD) *
                         link->ns_per_byte;
        queue->busy_ns += wire_ns;

        double waited_ns = join(&queue->free_ns, due_ns, wire_ns);
        link->longest_ns = RTE_MAX(link->longest_ns, waited_ns);
        link->late += (uint64_t)waited_ns > egress->budget_ns;
        waited_ns = join(&queue->delayed_free_ns, ready_ns, wire_ns);
        longest_ns = RTE_MAX(longest_ns, waited_ns);
    }
    return (uint64_t)longest_ns;
}

void sf_egress_report(const struct sf_egress *egress, struct sf_report *report)
{
    /* The last packet is given the mean gap too. */
    double packets = (double)egress->packets;
    double span_ns = packets > 1 ? (double)egress->last_due_ns * packets / (packets - 1) : 0;
    report->link_count = egress->link_count;
    for (unsigned i = 0; i < egress->link_count; i++) {
        const struct link *link = &egress->links[i];
        double busy_ns = 0, busiest_ns = 0;
        for (unsigned member = 0; member < link->members; member++) {
            busy_ns += link->queues[member].busy_ns;
            busiest_ns = RTE_MAX(busiest_ns, link->queues[member].busy_ns);
        }
        report->links[i] = (struct sf_link_report){
            .port = link->port,
            .mbps = link->mbps,
            .members = link->members,
            .busy_ns = (uint64_t)busiest_ns,
            .load = span_ns > 0 ? busy_ns / link->members / span_ns : 0,
            .member_load = span_ns > 0 ? busiest_ns / span_ns : 0,
            .longest_queue_ns = (uint64_t)link->longest_ns,
            .longest_queue_bytes = (uint64_t)(link->longest_ns / link->ns_per_byte + 0.5),
            .late = link->late,
        };
    }
}
