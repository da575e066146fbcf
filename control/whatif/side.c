#include "control/whatif/side.h"

#include "dataplane/flow.h"
#include "dataplane/multicast/copy.h"
#include "dataplane/second_lookup.h"
#include "tables/random.h"

/* Where a packet comes in. */
struct entrance {
    unsigned port;
    bool can_fail;
    unsigned refusal; /* why it cannot come in, or SF_REASON_FORWARD */
};

static const struct sf_forwarding *forwarding_of(const struct sf_side *side)
{
    return side->router->engine->forwarding;
}

static unsigned ip_offset(const struct sf_question *question)
{
    return sizeof(struct sf_ethernet) + sf_tags_size(question->head, question->captured);
}

static const struct sf_fate *fate_of_paths(struct sf_side *side, const struct sf_next_hop *route,
                                           uint64_t paths)
{
    struct sf_remembered_fate *place =
        &side->remembered[sf_mix(sf_mix((uintptr_t)route) ^ paths) % SF_REMEMBERED_FATES];
    if (place->route == route && place->paths == paths)
        return place->fate;

    struct sf_route described;
    sf_next_hop_describe(route, &described);
    unsigned count = 0;
    SF_FOR_EACH_BIT(path, paths)
        described.paths[count++] = described.paths[path];
    *place = (struct sf_remembered_fate){route, paths,
                                         sf_fate_sent(side->fates, described.paths, count)};
    return place->fate;
}

/* The pipeline tells the port, but two gateways may share one. */
static uint64_t paths_taken(const struct sf_side *side, const struct sf_question *question,
                            const struct sf_next_hop *route)
{
    if (question->subject == SF_A_RANGE || !route->group)
        return route->paths_in_use;
    unsigned offset = ip_offset(question);
    return UINT64_C(1) << sf_flow_path(forwarding_of(side), route->group, question->head + offset,
                                       question->captured - offset);
}

static uint64_t links_of(const struct sf_next_hop *route)
{
    uint64_t links = 0;
    for (unsigned i = 0; route && i < route->key.path_count; i++)
        links |= sf_link_bit(route->key.paths[i].port);
    return links;
}

static const struct sf_fate *fate_of_copies(struct sf_side *side,
                                            const struct sf_question *question,
                                            const struct sf_mfib_entry *entry, unsigned ingress)
{
    struct sf_interface *const *ports = side->router->ports.by_number;
    unsigned length = sf_ip_length(question->head + ip_offset(question)), count = 0;
    for (const uint16_t *oif = entry->oifs; oif < entry->oifs + entry->oif_count; oif++) {
        if (sf_copy_reason(forwarding_of(side), ingress, *oif, length) != SF_REASON_FORWARD)
            continue;
        side->copies[count] = (struct sf_path){};
        memcpy(side->copies[count++].port, ports[*oif]->request.name, SF_PORT_NAME_SIZE);
    }
    return count > 0
               ? sf_fate_copied(side->fates, ports[ingress]->request.name, side->copies, count)
               : sf_fate_dropped(side->fates, SF_REASON_NO_OIF);
}

/* Of the packet's stream; or SF_IIF_NONE. */
static unsigned iif_of(const struct sf_side *side, const struct sf_question *question)
{
    const struct sf_forwarding *forwarding = forwarding_of(side);
    if (question->subject == SF_A_RANGE || !forwarding->mfib ||
        !sf_group_is_routable(&question->destination))
        return SF_IIF_NONE;
    struct sf_stream_id streams[SF_BURST_SIZE];
    const struct sf_mfib_entry *entries[SF_BURST_SIZE];
    streams[0] =
        (struct sf_stream_id){question->source, question->destination, question->vrf[side->which]};
    if (!sf_mfib_look_up(forwarding->mfib, streams, sf_packet_bit(0), entries))
        return SF_IIF_NONE;
    return entries[0]->iif == SF_IIF_BY_ROUTE
               ? sf_reverse_port(forwarding, streams[0].vrf, &question->source)
               : entries[0]->iif;
}

static struct entrance find_entrance(const struct sf_side *side, const struct sf_question *question)
{
    unsigned port = question->has_named_ingress ? SF_IIF_NONE : iif_of(side, question);
    bool can_fail = question->has_named_ingress || port != SF_IIF_NONE;
    if (port == SF_IIF_NONE)
        port = question->ingress[side->which];
    if (port == SF_NO_INGRESS)
        return (struct entrance){.refusal = can_fail ? SF_INGRESS_DOWN : SF_REASON_IP_MULTICAST};
    bool is_down = can_fail && !sf_port_is_up(&forwarding_of(side)->ports[port]);
    return (struct entrance){port, can_fail, is_down ? SF_INGRESS_DOWN : SF_REASON_FORWARD};
}

/* Of the packet at that place in the burst. `route` is the one to its destination, or NULL. */
static const struct sf_fate *read_fate(struct sf_side *side, const struct sf_question *question,
                                       unsigned place, const struct sf_next_hop *route)
{
    const struct sf_burst *burst = &side->inquiry.burst;
    if (burst->replicated & sf_packet_bit(place))
        return fate_of_copies(side, question, burst->entries[place], burst->ingress[place]);
    if (route && burst->leaving & sf_packet_bit(place))
        return fate_of_paths(side, route, paths_taken(side, question, route));
    return sf_fate_dropped(side->fates, burst->outcomes[place].reason);
}

static uint64_t links_behind(const struct sf_side *side, const struct sf_question *question,
                             struct entrance entrance, const struct sf_next_hop *route)
{
    /* A feature may look at any route or port, as the source check and multicast do. */
    if (question->subject != SF_A_RANGE && forwarding_of(side)->port_features[entrance.port])
        return UINT64_MAX;
    return links_of(route) | (entrance.can_fail ? sf_link_bit(entrance.port) : 0);
}

bool sf_side_answer(struct sf_side *side, const struct sf_question *const *questions,
                    unsigned count, struct sf_answer *answers)
{
    struct entrance entrances[SF_BURST_SIZE];
    struct sf_query queries[SF_BURST_SIZE];
    sf_inquiry_begin(&side->inquiry, side->repair_checksums);
    for (unsigned i = 0; i < count; i++) {
        const struct sf_question *question = questions[i];
        entrances[i] = find_entrance(side, question);
        /* One that cannot come in still keeps its place. */
        sf_inquiry_add(&side->inquiry, entrances[i].port, question->head, question->captured,
                       question->length);
        queries[i].address = question->destination;
        queries[i].vrf = question->vrf[side->which];
    }
    sf_inquiry_run(&side->inquiry, side->router);
    sf_second_lookup(forwarding_of(side), queries, count);

    for (unsigned i = 0; i < count; i++) {
        const struct sf_path_list *list = sf_path_list_of(queries[i].hop);
        const struct sf_next_hop *route = list ? list->in_force : NULL;
        answers[i].links = links_behind(side, questions[i], entrances[i], route);
        answers[i].fate = entrances[i].refusal ? sf_fate_dropped(side->fates, entrances[i].refusal)
                                               : read_fate(side, questions[i], i, route);
        if (!answers[i].fate)
            return false;
    }
    return true;
}
