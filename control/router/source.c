#include "control/router/source.h"

#include "control/router/addresses.h"

const struct sf_address sf_dummy_address = {{192, 0, 0, 8}, SF_IPV4};

/* For IPv4 the first that there is, loopbacks leading. For IPv6, RFC 6724, 5, rule 8. */
static const struct sf_prefix *borrow(const struct sf_vrf *vrf, const struct sf_interface *port,
                                      const struct sf_address *peer)
{
    const struct sf_prefix *best = sf_address_set_nearest(&vrf->rib->loopbacks, peer);
    const struct sf_interface *other;
    TAILQ_FOREACH(other, &port->ports->list, in_list) {
        if (best && peer->family == SF_IPV4)
            break;
        const struct sf_prefix *rival =
            other->vrf == port->vrf ? sf_address_set_nearest(&other->address_set, peer) : NULL;
        if (rival && (!best || sf_likeness(rival, peer) > sf_likeness(best, peer)))
            best = rival;
    }
    return best;
}

const struct sf_address *sf_source_address(const struct sf_vrf *vrf,
                                           const struct sf_interface *port,
                                           const struct sf_address *peer)
{
    const struct sf_prefix *source = sf_address_set_beside(&port->address_set, peer);
    if (!source && sf_address_is_link_local(peer))
        return &port->link_local;
    if (!source)
        source = sf_address_set_nearest(&port->address_set, peer);
    if (!source)
        source = borrow(vrf, port, peer);
    if (source)
        return &source->address;
    return peer->family == SF_IPV6 ? &port->link_local : NULL;
}

/* IPv6 speaks from the port that the packet came by, and IPv4 from the one that leads back. */
const struct sf_address *sf_reply_source(const struct sf_vrf *vrf,
                                         const struct sf_interface *ingress,
                                         const struct sf_address *peer)
{
    const struct sf_interface *port = ingress;
    struct sf_prefix matched;
    const struct sf_next_hop *back =
        peer->family == SF_IPV4 ? sf_rib_match(vrf->rib, peer, &matched) : NULL;
    if (back && back->key.kind == SF_ROUTE_UNICAST) {
        unsigned path = back->key.path_count - 1;
        while (path > 0 && back->key.paths[path].port != ingress->number)
            path--;
        const struct sf_interface *egress = sf_next_hop_port(back, path);
        if (egress->vrf == ingress->vrf) { /* a leak lends no address of the other VRF's */
            port = egress;
            if (back->key.paths[path].gateway.family == SF_IPV4)
                peer = &back->key.paths[path].gateway;
        }
    }
    const struct sf_address *source = sf_source_address(vrf, port, peer);
    return source ? source : &sf_dummy_address;
}
