#include "control/whatif/traffic.h"

/* For each port of the first router, a port of the second. */
struct counterparts {
    uint16_t namesakes[SF_MAX_PORTS]; /* or SF_NO_INGRESS */
    uint16_t of_dealt[SF_MAX_PORTS];
};

/* A VRF that has none gets one. */
static const struct sf_interface *any_port_in(struct sf_router *router, const char *name,
                                              struct sf_error *error)
{
    const struct sf_vrf *vrf = sf_vrfs_named(&router->vrfs, name, error);
    if (!vrf)
        return NULL;
    const struct sf_interface *port;
    TAILQ_FOREACH(port, &router->ports.list, in_list)
        if (port->vrf == vrf->number)
            return port;
    struct sf_port_request request = {};
    snprintf(request.name, sizeof(request.name), "_into_vrf_%u", vrf->number);
    return sf_ports_add(&router->ports, &request, (struct sf_port_parts){.vrf = vrf->number},
                        SF_FROM_CONFIG, error);
}

/* The port that a flow is dealt to is made up, so the flow outlives it and stays in its VRF. */
static bool find_counterparts(struct sf_comparison *comparison, const struct sf_source *source,
                              struct counterparts *counterparts, struct sf_error *error)
{
    const struct sf_router *before = comparison->sides[SF_BEFORE].router;
    struct sf_router *after = comparison->sides[SF_AFTER].router;
    const struct sf_interface *port;
    TAILQ_FOREACH(port, &before->ports.list, in_list) {
        const struct sf_interface *namesake = sf_ports_find(&after->ports, port->request.name);
        counterparts->namesakes[port->number] = namesake ? namesake->number : SF_NO_INGRESS;
    }
    for (unsigned i = 0; i < source->port_count; i++) {
        port = before->ports.by_number[source->ports[i]];
        const char *vrf = sf_vrf_of(before, port)->name;
        const struct sf_interface *other = sf_ports_find(&after->ports, port->request.name);
        if (!other || strcmp(sf_vrf_of(after, other)->name, vrf) != 0)
            other = any_port_in(after, vrf, error);
        if (!other)
            return false;
        counterparts->of_dealt[port->number] = other->number;
    }
    return true;
}

static struct sf_address source_of(const struct sf_arrival *arrival)
{
    const struct sf_frame *frame = &arrival->frame;
    enum sf_family family = arrival->destination.family;
    if (family == SF_NO_FAMILY)
        return arrival->destination;
    const uint8_t *ip =
        frame->data + sizeof(struct sf_ethernet) + sf_tags_size(frame->data, frame->captured);
    return sf_address_from(family, ip + (family == SF_IPV4 ? offsetof(struct sf_ipv4, source)
                                                           : offsetof(struct sf_ipv6, source)));
}

static unsigned vrf_at(const struct sf_side *side, unsigned port)
{
    return port == SF_NO_INGRESS ? SF_MAIN_VRF : side->router->ports.by_number[port]->vrf;
}

bool sf_ask_about_traces(struct sf_comparison *comparison, const struct sf_trace *traces,
                         unsigned count, const char *vrf, struct sf_error *error)
{
    struct sf_router *before = comparison->sides[SF_BEFORE].router;
    if (vrf && !any_port_in(before, vrf, error))
        return false;
    struct sf_source source;
    struct counterparts counterparts;
    sf_source_init(&source, before, sf_vrfs_find(&before->vrfs, vrf)->number, traces, count, 0);
    if (!find_counterparts(comparison, &source, &counterparts, error))
        return false;

    struct sf_question question = {.subject = SF_A_PACKET};
    struct sf_arrival arrival;
    int status;
    while ((status = sf_source_next(&source, &arrival, error)) > 0) {
        question.destination = arrival.destination;
        question.source = source_of(&arrival);
        question.has_named_ingress = traces[source.at.trace].port != SF_ANY_PORT;
        question.ingress[SF_BEFORE] = arrival.port;
        question.ingress[SF_AFTER] = question.has_named_ingress
                                         ? counterparts.namesakes[arrival.port]
                                         : counterparts.of_dealt[arrival.port];
        for (unsigned which = 0; which < SF_SIDES; which++)
            question.vrf[which] = vrf_at(&comparison->sides[which], question.ingress[which]);
        question.captured = RTE_MIN(arrival.frame.captured, (uint32_t)sizeof(question.head));
        question.length = arrival.frame.length;
        memcpy(question.head, arrival.frame.data, question.captured);
        if (!sf_comparison_ask(comparison, &question, error))
            return false;
    }
    return status == 0 &&
           (source.at.packets > 0 ||
            sf_fail(error, "%s: the capture is empty; name none to compare every address",
                    sf_capture_name(traces[0].capture)));
}
