#include "control/router/interface.h"

#include <stdlib.h>

#include "control/router/adjacencies.h"
#include "dataplane/link.h"
#include "tables/random.h"

/* Offline, a port is 02:01:... and whoever it sends to is 02:02:... The rest comes from its name,
 * so that the order in which ports were made does not show in their packets. */
static void make_up_mac(uint8_t mac[SF_MAC_SIZE], uint8_t side, const char *name)
{
    uint64_t hash = 0;
    for (; *name; name++)
        hash = sf_mix(hash + (uint8_t)*name);
    memcpy(mac, (uint8_t[]){2, side, hash >> 24, hash >> 16, hash >> 8, hash}, SF_MAC_SIZE);
}

/* RFC 4291, appendix A. */
static struct sf_address link_local_of(const uint8_t mac[SF_MAC_SIZE])
{
    return (struct sf_address){
        {0xfe, 0x80, [8] = mac[0] ^ 2, mac[1], mac[2], 0xff, 0xfe, mac[3], mac[4], mac[5]},
        SF_IPV6};
}

bool sf_interface_attach(struct sf_interface *port, struct sf_engine *engine, bool offline,
                         struct sf_error *error)
{
    const struct sf_port_request *request = &port->request;
    struct sf_port *shared = port->shared = &engine->forwarding->ports[port->number];
    *shared = (struct sf_port){
        .vlan = request->vlan,
        .neighbors = {sf_cuckoo_create(SF_KEY_32, engine->reclaimer, 0),
                      sf_cuckoo_create(SF_KEY_128, engine->reclaimer, 0)},
    };
    if (!shared->neighbors[0] || !shared->neighbors[1])
        return sf_fail_memory(error);

    if (port->parent) {
        const struct sf_port *link = port->parent->shared;
        memcpy(shared->mac, link->mac, SF_MAC_SIZE);
        shared->mtu = request->mtu ? request->mtu : link->mtu;
        shared->device = link->device;
    } else if (offline) {
        make_up_mac(shared->mac, 1, request->name);
        if (request->has_mac)
            memcpy(shared->mac, request->mac, SF_MAC_SIZE);
        shared->mtu = request->mtu ? request->mtu : SF_NO_MTU;
    } else {
        shared->mtu = request->mtu ? request->mtu : SF_DEFAULT_MTU;
        port->device = sf_device_open(engine, request->device,
                                      request->has_mac ? request->mac : NULL, shared->mtu, error);
        if (!port->device)
            return false;
        shared->device = &port->device->shared;
        shared->device->untagged_port = port->number;
        memcpy(shared->mac, shared->device->mac, SF_MAC_SIZE);
    }

    uint8_t peer[SF_MAC_SIZE];
    make_up_mac(peer, 2, request->name);
    sf_publish_strangers(engine->forwarding, port->number, offline ? peer : NULL);
    sf_link_prepare(shared, port->number);
    sf_port_set_up(shared, sf_interface_senses_link(port));
    port->link_local = link_local_of(shared->mac);
    return true;
}

void sf_interface_detach(struct sf_interface *port, struct sf_engine *engine)
{
    for (size_t i = 0; port->shared && i < RTE_DIM(port->shared->neighbors); i++)
        sf_cuckoo_destroy(port->shared->neighbors[i]);
    free(port->addresses);
    sf_address_set_free(&port->address_set);
    if (port->device)
        sf_device_close(engine, port->device);
}

void sf_interface_set_receiving(struct sf_interface *port, struct sf_engine *engine, bool receiving)
{
    if (port->device)
        sf_device_set_polled(engine, port->device, receiving);
    else if (port->shared->device) /* release, pairing with the link step's acquire */
        atomic_store_explicit(&port->shared->device->vlan_ports[port->request.vlan],
                              receiving ? port->number + 1 : 0, memory_order_release);
}

bool sf_interface_senses_link(const struct sf_interface *port)
{
    if (port->parent)
        return sf_port_is_up(port->parent->shared);
    return !port->device || sf_device_link_is_up(port->device);
}
