#include "control/replay/source.h"

#include <stdlib.h>

#include "control/replay/streams.h"
#include "control/router/interface.h"
#include "dataplane/clock.h"
#include "dataplane/flow.h"
#include "tables/random.h"

/* A longer silence is taken for a clock that was set, and not waited out. */
#define LONGEST_GAP_NS (3600 * SF_NS_PER_SECOND)

void sf_source_init(struct sf_source *source, const struct sf_router *router, unsigned vrf,
                    const struct sf_trace *traces, unsigned trace_count, uint64_t rate)
{
    *source = (struct sf_source){.traces = traces, .trace_count = trace_count, .rate = rate};
    source->engine = router->engine->forwarding->mfib ? router->engine : NULL;
    source->vrf = vrf;
    bool takes_all = sf_vrf_port_count(router->vrfs.by_number[vrf]) == 0;
    const struct sf_interface *port;
    TAILQ_FOREACH(port, &router->ports.list, in_list) {
        if (takes_all || port->vrf == vrf)
            source->ports[source->port_count++] = port->number;
        if (vrf == SF_MAIN_VRF || port->vrf == vrf) {
            struct sf_source_name *name = &source->names[source->name_count++];
            memcpy(name->name, port->request.name, sizeof(name->name));
            name->port = port->number;
        }
    }
}

/* What a NIC's receive-side scaling would see in the frame. */
static void identify(struct sf_arrival *arrival)
{
    const struct sf_frame *frame = &arrival->frame;
    arrival->destination = (struct sf_address){0};
    arrival->flow = 0;
    if (frame->captured < sizeof(struct sf_ethernet))
        return;

    unsigned link_size = sizeof(struct sf_ethernet) + sf_tags_size(frame->data, frame->captured);
    const uint8_t *ip = frame->data + link_size;
    unsigned readable = frame->captured - link_size;
    rte_be16_t type = sf_load16(ip - sizeof(type));
    if (type == SF_TYPE_IPV4 && readable >= sizeof(struct sf_ipv4))
        arrival->destination = sf_address_from(SF_IPV4, ip + offsetof(struct sf_ipv4, destination));
    else if (type == SF_TYPE_IPV6 && readable >= sizeof(struct sf_ipv6))
        arrival->destination = sf_address_from(SF_IPV6, ip + offsetof(struct sf_ipv6, destination));
    else
        return;
    if (sf_group_is_routable(&arrival->destination))
        arrival->source =
            sf_address_from(arrival->destination.family,
                            ip + (type == SF_TYPE_IPV4 ? offsetof(struct sf_ipv4, source)
                                                       : offsetof(struct sf_ipv6, source)));
    if (sf_ip_version(ip) == arrival->destination.family)
        arrival->flow = sf_flow_hash(ip, readable);
}

uint32_t sf_flow_of(const struct sf_frame *frame)
{
    struct sf_arrival arrival = {.frame = *frame};
    identify(&arrival);
    return arrival.flow;
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(a, b);
}

/* The port by which the packet's stream is expected, or SF_IIF_NONE. */
static unsigned find_iif(const struct sf_source *source, const struct sf_arrival *arrival)
{
    const struct sf_forwarding *forwarding = source->engine->forwarding;
    struct sf_stream_id streams[SF_BURST_SIZE];
    const struct sf_mfib_entry *entries[SF_BURST_SIZE];
    streams[0] = (struct sf_stream_id){arrival->source, arrival->destination, source->vrf};
    unsigned iif = SF_IIF_NONE;
    sf_streams_enter(source->engine);
    if (sf_mfib_look_up(forwarding->mfib, streams, sf_packet_bit(0), entries))
        iif = entries[0]->iif;
    if (iif == SF_IIF_BY_ROUTE)
        iif = sf_reverse_port(forwarding, source->vrf, &arrival->source);
    sf_streams_leave(source->engine);
    return iif;
}

static uint16_t choose_port(struct sf_source *source, const char *name,
                            const struct sf_arrival *arrival)
{
    if (name) {
        if (!source->names_are_sorted)
            qsort(source->names, source->name_count, sizeof(source->names[0]), compare_names);
        source->names_are_sorted = true;
        const struct sf_source_name *found = bsearch(name, source->names, source->name_count,
                                                     sizeof(source->names[0]), compare_names);
        if (found)
            return found->port;
    }
    if (source->engine && sf_group_is_routable(&arrival->destination)) {
        unsigned iif = find_iif(source, arrival);
        if (iif != SF_IIF_NONE)
            return iif;
    }
    /* Mixed again, so that the port says nothing about the flow's worker or path. */
    return source->ports[sf_mix(arrival->flow) % source->port_count];
}

/* A step back in time is no gap, and coming forward again is not charged a second time. */
static uint64_t gap_before(struct sf_source_position *at, uint64_t time_ns)
{
    uint64_t since = time_ns >= at->latest_time_ns ? at->latest_time_ns : at->previous_time_ns;
    uint64_t gap = at->has_time && time_ns > since ? time_ns - since : 0;
    at->latest_time_ns = at->has_time ? RTE_MAX(at->latest_time_ns, time_ns) : time_ns;
    at->previous_time_ns = time_ns;
    at->has_time = true;
    return gap <= LONGEST_GAP_NS ? gap : 0;
}

int sf_source_next(struct sf_source *source, struct sf_arrival *arrival, struct sf_error *error)
{
    struct sf_source_position *at = &source->at;
    for (; at->trace < source->trace_count; at->trace++, at->has_time = false) {
        const struct sf_trace *trace = &source->traces[at->trace];
        int result = sf_capture_read(trace->capture, &arrival->frame, error);
        if (result < 0)
            return result;
        const struct sf_frame_origin *origin = sf_capture_origin(trace->capture);
        if (result == 0) {
            at->numbered += origin->number;
            at->outbound += origin->outbound;
            continue;
        }

        identify(arrival);
        arrival->number = at->numbered + origin->number;
        arrival->removed = origin->removed;
        arrival->port =
            trace->port == SF_ANY_PORT ? choose_port(source, origin->port, arrival) : trace->port;
        if (source->rate == SF_RATE_OF_TRACE)
            at->due_ns += gap_before(at, arrival->frame.time_ns);
        else if (source->rate != 0)
            at->due_ns = (uint64_t)((double)at->packets * 1e9 / (double)source->rate);
        arrival->due_ns = at->due_ns;
        at->packets++;
        return 1;
    }
    return 0;
}

bool sf_source_rewind(struct sf_source *source, struct sf_error *error)
{
    source->at = (struct sf_source_position){0};
    for (unsigned i = 0; i < source->trace_count; i++)
        if (!sf_capture_rewind(source->traces[i].capture, error))
            return false;
    return true;
}

double sf_source_progress(const struct sf_source *source)
{
    unsigned trace = source->at.trace;
    if (trace == source->trace_count)
        return 1;
    return (trace + sf_capture_progress(source->traces[trace].capture)) / source->trace_count;
}
