#include "control/trace/story.h"

#include "control/route_files/address.h"
#include "dataplane/flow.h"
#include "dataplane/multicast/copy.h"

static const char *member_name(const struct sf_interface *port, unsigned slot)
{
    const struct sf_lower_device *lower = port ? sf_interface_lower(port) : NULL;
    for (unsigned i = 0; lower && lower->bond && i < lower->count; i++)
        if (lower->devices[i]->shared.slot == slot)
            return lower->devices[i]->given.text;
    return NULL;
}

static const struct sf_interface *port_numbered(const struct sf_router *router, unsigned number)
{
    return number < SF_MAX_PORTS ? sf_ports_numbered(&router->ports, number) : NULL;
}

/* A packet may have been dropped for its header, so only the lengths are insisted on. */
static bool shows_ip_header(rte_be16_t type, const void *ip, unsigned readable)
{
    if (type == SF_TYPE_IPV6)
        return readable >= sizeof(struct sf_ipv6) && sf_ip_version(ip) == 6;
    return type == SF_TYPE_IPV4 && readable >= sizeof(struct sf_ipv4) && sf_ip_version(ip) == 4 &&
           sf_ipv4_header_size(ip) >= sizeof(struct sf_ipv4) &&
           sf_ipv4_header_size(ip) <= RTE_MIN(readable, sf_ip_length(ip));
}

/* outcome.h lists the reasons in the pipeline's order. An expired packet may be for the router. */
static bool was_looked_up(const struct sf_story *story)
{
    const enum sf_reason reason = story->sample->reason;
    return story->ingress && sf_address_is_routable(&story->datagram.destination) &&
           (reason == SF_REASON_FORWARD ||
            (reason >= SF_REASON_TTL_EXPIRED && reason < SF_REASON_RPF));
}

static const struct sf_address *next_hop_of(const struct sf_story *story, unsigned path)
{
    const struct sf_address *gateway = &story->match.route->key.paths[path].gateway;
    return gateway->family ? gateway : &story->datagram.destination;
}

static bool took_path(const struct sf_router *router, const struct sf_story *story, unsigned path)
{
    if (story->match.route->key.paths[path].port != story->egress->number)
        return false;
    const struct sf_neighbor *neighbor =
        sf_neighbor_find(&router->neighbors, story->egress, next_hop_of(story, path));
    return !story->sample->is_rewritten || !neighbor || !sf_neighbor_has_mac(neighbor) ||
           memcmp(neighbor->mac, story->sample->next_mac, SF_MAC_SIZE) == 0;
}

/* The pipeline leaves a port and a MAC address, which two paths may share. So the search starts at
 * the path that the flow's hash names. */
static struct sf_address find_next_hop(const struct sf_router *router, const struct sf_story *story,
                                       const void *ip, unsigned readable)
{
    const struct sf_next_hop *route = story->match.route;
    const unsigned count = route->key.kind == SF_ROUTE_UNICAST ? route->key.path_count : 0;
    const unsigned first =
        route->group ? sf_flow_path(router->engine->forwarding, route->group, ip, readable) : 0;
    for (unsigned i = 0; i < count; i++)
        if (took_path(router, story, (first + i) % count))
            return *next_hop_of(story, (first + i) % count);
    return (struct sf_address){};
}

static void find_oifs(const struct sf_router *router, struct sf_story *story, unsigned length)
{
    const struct sf_forwarding *forwarding = router->engine->forwarding;
    struct sf_stream_id streams[SF_BURST_SIZE];
    const struct sf_mfib_entry *entries[SF_BURST_SIZE];
    streams[0] = (struct sf_stream_id){story->datagram.source, story->datagram.destination,
                                       story->ingress->vrf};
    if (!sf_mfib_look_up(forwarding->mfib, streams, 1, entries))
        return;
    for (unsigned i = 0; i < entries[0]->oif_count; i++) {
        const struct sf_interface *oif = port_numbered(router, entries[0]->oifs[i]);
        if (!oif || sf_copy_reason(forwarding, story->ingress->number, oif->number, length) !=
                        SF_REASON_FORWARD)
            continue;
        if (story->copies < SF_STORY_OIFS)
            story->oifs[story->copies] = oif;
        story->copies++;
    }
}

struct sf_story sf_story_of(const struct sf_router *router, const struct sf_sample *sample)
{
    struct sf_story story = {.sample = sample,
                             .has_vrfs = sf_vrfs_are_in_use(&router->vrfs),
                             .ingress = port_numbered(router, sample->ingress),
                             .egress = port_numbered(router, sample->egress)};
    story.ingress_member = member_name(story.ingress, sample->rx_slot);
    story.egress_member = member_name(story.egress, sample->tx_slot);
    if (sample->captured < sizeof(struct sf_ethernet))
        return story;

    const unsigned tags = sf_tags_size(sample->frame, sample->captured);
    const uint8_t *ip = sample->frame + sizeof(struct sf_ethernet) + tags;
    const unsigned readable = sample->frame + sample->captured - ip;
    const rte_be16_t type = sf_load16(ip - sizeof(type));
    if (tags > 0)
        story.vlan = rte_be_to_cpu_16(((const struct sf_tagged_ethernet *)sample->frame)->tci) %
                     SF_VLAN_COUNT;
    story.type = rte_be_to_cpu_16(type);
    if (!shows_ip_header(type, ip, readable))
        return story;

    story.datagram = sf_datagram_read(ip, readable);
    if (was_looked_up(&story))
        story.match =
            sf_router_match(router, sf_vrf_of(router, story.ingress), &story.datagram.destination);
    if (story.match.route && story.egress)
        story.next_hop = find_next_hop(router, &story, ip, readable);
    if (sample->reason == SF_REASON_REPLICATED && story.ingress)
        find_oifs(router, &story, sf_ip_length(ip));
    return story;
}
