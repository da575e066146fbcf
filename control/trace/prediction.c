#include "control/trace/prediction.h"

#include "control/router/match.h"

void sf_predict(const struct sf_router *router, const struct sf_interface *ingress,
                const struct sf_flow *flow, union sf_prediction *prediction)
{
    struct sf_sample *sample = &prediction->sample;
    *sample = (struct sf_sample){.direction = SF_RECEIVED};
    sample->length = sample->captured = sf_make_up_frame(flow, sample->frame);

    struct sf_inquiry inquiry;
    sf_inquiry_begin(&inquiry, false);
    sf_inquiry_add(&inquiry, ingress->number, sample->frame, sample->captured, sample->length);
    sf_inquiry_run(&inquiry, router);
    sf_sample_describe(sample, &inquiry.burst, 0);
    /* The one reason that the pipeline gives only to packets that are not live: see outcome.h. */
    if (flow->destination.family == SF_IPV6 && sample->reason == SF_REASON_LINK_LOCAL_DESTINATION)
        sample->reason = SF_REASON_LOCAL;
}

const struct sf_interface *sf_likely_ingress(const struct sf_router *router,
                                             const struct sf_vrf *vrf,
                                             const struct sf_address *source)
{
    const struct sf_next_hop *back =
        source->family ? sf_router_match(router, vrf, source).route : NULL;
    const struct sf_interface *port;
    for (unsigned i = 0; back && back->key.kind == SF_ROUTE_UNICAST && i < back->key.path_count;
         i++) {
        port = sf_next_hop_port(back, i);
        if (!port->deleted && port->vrf == vrf->number && sf_port_is_up(port->shared))
            return port;
    }
    TAILQ_FOREACH(port, &router->ports.list, in_list)
        if (port->vrf == vrf->number)
            break;
    return port;
}

struct sf_address sf_likely_source(const struct sf_interface *ingress, enum sf_family family)
{
    const unsigned bits = sf_family_bits(family);
    for (unsigned i = 0; i < ingress->address_count; i++) {
        const struct sf_prefix *own = &ingress->addresses[i].prefix;
        if (own->address.family != family || own->length == bits ||
            (family == SF_IPV6 && sf_ipv6_is_link_local(own->address.bytes)))
            continue;
        /* Of four addresses, the middle two are hosts in any network that has all four. */
        struct sf_address host = own->address;
        uint8_t *last = &host.bytes[bits / 8 - 1];
        *last = own->length == bits - 1 ? *last ^ 1 : (*last & ~3) | (*last % 4 == 1 ? 2 : 1);
        return host;
    }
    static const uint8_t ipv4[] = {192, 0, 2, 1}, ipv6[16] = {0x20, 0x01, 0x0d, 0xb8, [15] = 1};
    return family == SF_IPV4 ? sf_address_from(SF_IPV4, ipv4) : sf_address_from(SF_IPV6, ipv6);
}
