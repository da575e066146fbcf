#include "control/router/interface.h"

#include <stdlib.h>

#include "control/devices/pools.h"
#include "control/publish/publish.h"
#include "control/publish/rpf.h"
#include "control/router/bond_settings.h"
#include "dataplane/discovery.h"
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

void sf_interface_publish_link_locals(const struct sf_interface *port)
{
    struct sf_address anycast = sf_prefix_of(&port->link_local, 64).address;
    uint64_t filter = sf_link_local_bits(&port->link_local) | sf_link_local_bits(&anycast);
    for (unsigned i = 0; i < port->address_count; i++) {
        const struct sf_address *address = &port->addresses[i].prefix.address;
        if (address->family == SF_IPV6 && sf_ipv6_is_link_local(address->bytes))
            filter |= sf_link_local_bits(address);
    }
    sf_publish_link_locals(port->engine, port->number, filter);
}

void sf_interface_choose_mac(const struct sf_interface *port, uint8_t mac[SF_MAC_SIZE])
{
    if (port->parent)
        memcpy(mac, port->parent->shared->mac, SF_MAC_SIZE);
    else if (port->lower && sf_lower_mac(port->lower))
        memcpy(mac, sf_lower_mac(port->lower), SF_MAC_SIZE);
    else if (port->request.has_mac)
        memcpy(mac, port->request.mac, SF_MAC_SIZE);
    else
        make_up_mac(mac, 1, port->request.name);
}

void sf_interface_take_mac(struct sf_interface *port)
{
    uint8_t mac[SF_MAC_SIZE];
    sf_interface_choose_mac(port, mac);
    sf_publish_port_mac(port->engine, port->number, mac);
    port->link_local = link_local_of(mac);
    sf_interface_publish_link_locals(port);
}

void sf_interface_publish_settings(struct sf_interface *port)
{
    unsigned usual_mtu = port->parent ? port->parent->shared->mtu : port->default_mtu;
    sf_publish_port_mtu(port->engine, port->number,
                        port->request.mtu ? port->request.mtu : usual_mtu);
    sf_publish_rpf(port->engine, port->number, port->request.rpf != SF_RPF_OFF,
                   port->request.rpf == SF_RPF_STRICT);
    sf_publish_port_trust(port->engine, port->number, !port->request.distrusts_dscp);
    if (port->lower && port->lower->bond)
        sf_bond_settings_apply(port->lower->bond, &port->request);
}

bool sf_interface_attach(struct sf_interface *port, bool offline, unsigned default_mtu,
                         struct sf_error *error)
{
    const struct sf_port_request *request = &port->request;
    struct sf_lower_device *lower = sf_interface_lower(port);
    if (!offline && !lower)
        return sf_fail(error, "%s needs a device", request->name);

    port->default_mtu = default_mtu;
    struct sf_port model = {
        .vlan = request->vlan,
        .device = lower ? lower->shared : NULL,
        .neighbors = {sf_cuckoo_create(SF_KEY_32, port->engine->reclaimer, 0),
                      sf_cuckoo_create(SF_KEY_128, port->engine->reclaimer, 0)},
    };
    uint8_t peer[SF_MAC_SIZE];
    make_up_mac(peer, 2, request->name);
    port->shared = sf_publish_port(port->engine, port->number, &model, offline ? peer : NULL);
    if (!model.neighbors[0] || !model.neighbors[1])
        return sf_fail_memory(error);
    sf_interface_take_mac(port);
    sf_interface_publish_settings(port);
    sf_publish_port_vrf(port->engine, port->number, port->vrf);
    sf_publish_port_up(port->engine, port->number, sf_interface_senses_link(port));
    return true;
}

void sf_interface_detach(struct sf_interface *port)
{
    if (port->shared) {
        sf_publish_port_vrf(port->engine, port->number, SF_MAIN_VRF);
        sf_publish_rpf(port->engine, port->number, false, false);
    }
    for (size_t i = 0; port->shared && i < RTE_DIM(port->shared->neighbors); i++)
        sf_cuckoo_destroy(port->shared->neighbors[i]);
    free(port->addresses);
    sf_address_set_free(&port->address_set);
    sf_lower_close(port->lower);
}

void sf_interface_set_receiving(struct sf_interface *port, bool receiving)
{
    struct sf_lower_device *lower = sf_interface_lower(port);
    if (lower)
        sf_lower_set_receiver(lower, port->request.vlan, port->number, receiving);
}

void sf_interface_update_receiving(struct sf_interface *port)
{
    if (port->lower)
        port->lower->in_service = !port->is_held;
    sf_interface_set_receiving(port, !port->is_held && !port->request.down && !port->is_deaf);
}

struct rte_mempool *sf_interface_pool(const struct sf_interface *port)
{
    return sf_interface_is_silent(port) ? sf_pool_exhausted()
                                        : sf_lower_pool(sf_interface_lower(port));
}

bool sf_interface_senses_link(const struct sf_interface *port)
{
    if (sf_interface_is_silent(port) || port->is_stopped)
        return false;
    if (port->parent)
        return sf_port_is_up(port->parent->shared);
    return !port->lower || port->lower->link_up;
}

const char *sf_interface_absence(const struct sf_interface *port)
{
    const struct sf_lower_device *lower = sf_interface_lower(port);
    return lower ? sf_lower_absence(lower) : NULL;
}

void sf_interface_want_other_macs(struct sf_interface *port, bool wanted)
{
    sf_lower_want_other_macs(sf_interface_lower(port), wanted);
}
