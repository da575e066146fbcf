/* The `monitor` command: the router's events as a stream. docs/events.md lists them.
 *
 * Thousands can come in one step, as when a link takes its VLANs down. So each is printed field by
 * field, with nothing allocated. */
#include <inttypes.h>

#include "control/base/wall_clock.h"
#include "control/commands/effects.h"
#include "control/commands/handlers.h"
#include "control/commands/stream.h"
#include "control/route_files/address.h"

struct monitor {
    struct sf_stream stream;
    struct sf_listener listener;
    const struct sf_router *router;
    bool wants_routes;
    FILE *scratch;
    char scratch_text[SF_MAX_COMMAND];
};

static const char *take_scratch(struct monitor *monitor)
{
    fputc('\0', monitor->scratch);
    fseek(monitor->scratch, 0, SEEK_SET);
    sf_make_printable(monitor->scratch_text);
    return monitor->scratch_text;
}

/* `text` is printable. */
static void print_string(const struct sf_stream *stream, const char *text)
{
    if (!stream->json && *text && !strpbrk(text, " \"")) {
        fputs(text, stream->out);
        return;
    }
    fputc('"', stream->out);
    for (size_t length; *text; text += length) {
        if (*text == '"' || *text == '\\')
            fputc('\\', stream->out);
        length = 1 + strcspn(text + 1, "\"\\");
        fwrite(text, 1, length, stream->out);
    }
    fputc('"', stream->out);
}

static void print_key(const struct sf_stream *stream, const char *key)
{
    fprintf(stream->out, stream->json ? ",\"%s\":" : " %s ", key);
}

/* A field that is NULL, or 0, is left out. */
static void add_text(const struct sf_stream *stream, const char *key, const char *value)
{
    if (!value)
        return;
    print_key(stream, key);
    print_string(stream, value);
}

static void add_count(const struct sf_stream *stream, const char *key, uint64_t value)
{
    if (value == 0)
        return;
    print_key(stream, key);
    fprintf(stream->out, "%" PRIu64, value);
}

/* For an item that has begun: the kind of event, what it is about, and what that is now. */
static void print_head(const struct sf_stream *stream, const char *event, const char *key,
                       const char *subject, const char *state)
{
    struct sf_time_text time = sf_time_text(sf_unix_ns());
    if (stream->json)
        fprintf(stream->out, "{\"time\":\"%s\",\"event\":\"%s\",\"%s\":", time.text, event, key);
    else
        fprintf(stream->out, "%s %s ", time.text, event);
    print_string(stream, subject);
    fprintf(stream->out, stream->json ? ",\"state\":\"%s\"" : " %s", state);
}

static void end_event(struct sf_stream *stream)
{
    fputs(stream->json ? "}\n" : "\n", stream->out);
    sf_stream_end_item(stream);
}

static const char *added_if(bool is_added)
{
    return is_added ? "added" : "deleted";
}

/* Each of these prints an event, but for its end. */
typedef void teller(struct monitor *monitor, const struct sf_event *event);

static void tell_link(struct monitor *monitor, const struct sf_event *event)
{
    const struct sf_interface *port = event->port;
    print_head(&monitor->stream, "link", "port", port->request.name,
               sf_port_is_up(port->shared) ? "up" : "down");
    add_count(&monitor->stream, "speed_mbps", sf_interface_speed(port).mbps);
}

static void tell_member(struct monitor *monitor, const struct sf_event *event)
{
    const struct sf_bond *bond = event->port->lower->bond;
    fputs(bond->members[event->count]->name.text, monitor->scratch);
    print_head(&monitor->stream, "bond", "member", take_scratch(monitor),
               sf_member_state_name(bond->states[event->count]));
    add_text(&monitor->stream, "port", event->port->request.name);
}

static void tell_neighbor(struct monitor *monitor, const struct sf_event *event)
{
    const struct sf_neighbor *neighbor = event->neighbor;
    bool is_known = sf_neighbor_has_mac(neighbor) && !neighbor->failed;
    print_head(&monitor->stream, "neighbor", "address", sf_address_text(&neighbor->address).text,
               is_known           ? sf_neighbor_state_name(neighbor->state)
               : neighbor->failed ? "failed"
                                  : "deleted");
    add_text(&monitor->stream, "port", neighbor->port->request.name);
    add_text(&monitor->stream, "lladdr", is_known ? sf_mac_text(neighbor->mac).text : NULL);
}

static void tell_failover(struct monitor *monitor, const struct sf_event *event)
{
    print_head(&monitor->stream, "failover", "port", event->port->request.name,
               event->kind == SF_PATHS_WITHDRAWN ? "withdrawn" : "restored");
    add_count(&monitor->stream, "paths", event->count);
}

static void tell_port(struct monitor *monitor, const struct sf_event *event)
{
    print_head(&monitor->stream, "port", "port", event->port->request.name,
               event->kind == SF_PORT_CHANGED ? "changed" : added_if(event->kind == SF_PORT_ADDED));
}

static void tell_address(struct monitor *monitor, const struct sf_event *event)
{
    print_head(&monitor->stream, "address", "address", sf_prefix_text(event->prefix).text,
               added_if(event->kind == SF_ADDRESS_ADDED));
    add_text(&monitor->stream, "port", event->port->request.name);
    add_text(&monitor->stream, "origin", sf_origin_name(event->origin));
}

static void tell_vrf(struct monitor *monitor, const struct sf_event *event)
{
    print_head(&monitor->stream, "vrf", "vrf", event->vrf->name,
               added_if(event->kind == SF_VRF_ADDED));
}

static void tell_config(struct monitor *monitor, const struct sf_event *event)
{
    for (const char *const *word = event->words; word < event->words + event->word_count; word++)
        fprintf(monitor->scratch, "%s%s", word == event->words ? "" : " ", *word);
    print_head(&monitor->stream, "config", "command", take_scratch(monitor),
               event->failure ? "failed" : "done");
    add_count(&monitor->stream, "changes", event->count);
    add_text(&monitor->stream, "error", event->failure);
}

static void tell_route(struct monitor *monitor, const struct sf_event *event)
{
    print_head(&monitor->stream, "route", "prefix", sf_prefix_text(event->prefix).text,
               added_if(event->kind == SF_ROUTE_ADDED));
    add_text(&monitor->stream, "vrf", event->rib->vrf->name);
    add_text(&monitor->stream, "origin", sf_origin_name(event->next_hop->key.origin));
    struct sf_route route;
    sf_route_start(&route);
    sf_next_hop_describe(event->next_hop, &route);
    route.prefix = *event->prefix;
    sf_route_print(&route, monitor->scratch);
    add_text(&monitor->stream, "route", take_scratch(monitor));
}

static void tell_mroute(struct monitor *monitor, const struct sf_event *event)
{
    struct sf_mroute_request mroute;
    sf_mroute_describe(monitor->router, event->stream, event->mroute, &mroute);
    print_head(&monitor->stream, "mroute", "group", sf_address_text(&mroute.group).text,
               added_if(event->kind == SF_MROUTE_ADDED));
    add_text(&monitor->stream, "source",
             mroute.source.family ? sf_address_text(&mroute.source).text : NULL);
    add_text(&monitor->stream, "vrf", mroute.vrf);
    add_text(&monitor->stream, "origin", sf_origin_name(event->mroute->origin));
    sf_mroute_print_ports(&mroute, monitor->scratch);
    add_text(&monitor->stream, "ports", take_scratch(monitor));
}

static void tell_table(struct monitor *monitor, const struct sf_event *event)
{
    print_head(&monitor->stream, "table", "vrf", event->vrf->name, "replaced");
    print_key(&monitor->stream, "routes");
    fprintf(monitor->stream.out, "%zu", sf_route_count(event->vrf));
}

/* NULL for what is not told. */
static teller *teller_of(const struct monitor *monitor, const struct sf_event *event)
{
    switch (event->kind) {
    case SF_LINK_CHANGED:
        return tell_link;
    case SF_SPEED_CHANGED:
        return sf_port_is_up(event->port->shared) ? tell_link : NULL;
    case SF_MEMBER_CHANGED:
        return tell_member;
    case SF_NEIGHBOR_CHANGED: /* a port's deletion says it all */
        return event->neighbor->port->deleted ? NULL : tell_neighbor;
    case SF_PATHS_WITHDRAWN:
    case SF_PATHS_RESTORED:
        return tell_failover;
    case SF_PORT_ADDED:
    case SF_PORT_CHANGED:
    case SF_PORT_DELETED:
        return tell_port;
    case SF_ADDRESS_ADDED:
    case SF_ADDRESS_DELETED:
        return tell_address;
    case SF_VRF_ADDED:
    case SF_VRF_DELETED:
        return tell_vrf;
    case SF_CONFIG_CHANGED:
        return tell_config;
    case SF_MROUTE_ADDED:
    case SF_MROUTE_DELETED:
        return monitor->wants_routes ? tell_mroute : NULL;
    case SF_ROUTE_ADDED:
    case SF_ROUTE_DELETED:
        return monitor->wants_routes && event->rib->live &&
                       !sf_next_hop_is_own_address(event->next_hop)
                   ? tell_route
                   : NULL;
    default:
        return NULL;
    }
}

static void tell(struct monitor *monitor, teller *print, const struct sf_event *event)
{
    if (!print || !sf_stream_begin_item(&monitor->stream))
        return;
    print(monitor, event);
    end_event(&monitor->stream);
}

static void hear(void *context, const struct sf_event *event)
{
    struct monitor *monitor = context;
    tell(monitor, teller_of(monitor, event), event);
    if (event->kind != SF_DRAFT_PUBLISHED || !monitor->wants_routes)
        return;
    struct sf_vrf *vrf;
    SF_FOR_EACH_VRF(vrf, &monitor->router->vrfs)
        if (vrf->draft)
            tell(monitor, tell_table, &(struct sf_event){.vrf = vrf});
}

static void stop_listening(struct sf_stream *stream)
{
    struct monitor *monitor = (struct monitor *)stream;
    sf_events_leave(&monitor->listener);
    if (monitor->scratch)
        fclose(monitor->scratch);
}

bool sf_do_monitor(struct sf_request *request, struct sf_error *error)
{
    struct sf_keyword given[] = {{"routes", .is_flag = true}, {.name = "count"}, {}};
    uint64_t count = 0;
    if (!sf_take_keywords(request, 0, given, error) ||
        (given[1].value && !sf_parse_number(given[1].value, "count", 1, INT64_MAX, &count, error)))
        return false;
    struct monitor *monitor =
        sf_stream_create(request, sizeof(*monitor), count, stop_listening, error);
    if (!monitor)
        return false;
    monitor->router = request->router;
    monitor->wants_routes = given[0].value != NULL;
    monitor->scratch = fmemopen(monitor->scratch_text, sizeof(monitor->scratch_text) - 1, "w");
    sf_events_join(&request->router->events, &monitor->listener, hear, monitor);
    return monitor->scratch || sf_fail_memory(error);
}
