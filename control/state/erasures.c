#include "control/state/erasures.h"

#include "control/route_files/address.h"

bool sf_describe_deletion(const struct sf_event *event, enum sf_origin origin,
                          struct sf_deletion *deletion)
{
    char *command = deletion->command;
    size_t size = sizeof(deletion->command);
    if (event->kind == SF_PORT_DELETED && event->port->origin == origin)
        snprintf(command, size, "port del %s", event->port->request.name);
    else if (event->kind == SF_VRF_DELETED && event->vrf->origin == origin)
        snprintf(command, size, "vrf del %s", event->vrf->name);
    else if (event->kind == SF_ADDRESS_DELETED && event->origin == origin)
        snprintf(command, size, "addr del %s dev %s", sf_prefix_text(event->prefix).text,
                 event->port->request.name);
    else if (event->kind == SF_STATIC_NEIGHBOR_DELETED && event->neighbor->origin == origin)
        snprintf(command, size, "neigh del %s dev %s",
                 sf_address_text(&event->neighbor->address).text,
                 event->neighbor->port->request.name);
    else if (event->kind == SF_ROUTE_DELETED && event->next_hop->key.origin == origin)
        snprintf(command, size, "route del %s metric %u%s", sf_prefix_text(event->prefix).text,
                 event->next_hop->key.metric, sf_vrf_clause(event->rib->vrf).text);
    else
        return false;
    return true;
}

static struct evbuffer *lines_for(const struct sf_erasures *erasures, const struct sf_rib *rib)
{
    return !rib || rib->live ? erasures->live.unread : erasures->drafted.unread;
}

/* Returns a negative number without memory. */
static int note(struct sf_erasures *erasures, const struct sf_event *event)
{
    struct sf_deletion deletion;
    if (sf_describe_deletion(event, SF_FROM_CONFIG, &deletion))
        return evbuffer_add_printf(lines_for(erasures, event->rib), "%s\n", deletion.command);
    switch (event->kind) {
    case SF_DRAFT_FLUSHED:
        return evbuffer_add_printf(erasures->drafted.unread, "route flush%s\n",
                                   sf_vrf_clause(event->rib->vrf).text);
    case SF_DRAFT_PUBLISHED:
        return evbuffer_add_buffer(erasures->live.unread, erasures->drafted.unread);
    case SF_DRAFT_DISCARDED:
        evbuffer_drain(erasures->drafted.read, SIZE_MAX);
        return evbuffer_drain(erasures->drafted.unread, SIZE_MAX);
    default:
        return 0;
    }
}

static void hear(void *context, const struct sf_event *event)
{
    struct sf_erasures *erasures = context;
    erasures->incomplete |= note(erasures, event) < 0;
}

bool sf_erasures_start(struct sf_erasures *erasures, struct sf_router *router)
{
    *erasures = (struct sf_erasures){.live = {evbuffer_new(), evbuffer_new()},
                                     .drafted = {evbuffer_new(), evbuffer_new()}};
    if (!erasures->live.read || !erasures->live.unread || !erasures->drafted.read ||
        !erasures->drafted.unread)
        return false;
    sf_events_join(&router->events, &erasures->listener, hear, erasures);
    return true;
}

void sf_erasures_stop(struct sf_erasures *erasures)
{
    sf_events_leave(&erasures->listener);
    struct evbuffer *buffers[] = {erasures->live.read, erasures->live.unread,
                                  erasures->drafted.read, erasures->drafted.unread};
    for (unsigned i = 0; i < RTE_DIM(buffers); i++)
        if (buffers[i])
            evbuffer_free(buffers[i]);
}

static bool print_next(struct sf_erasures *erasures, struct sf_erasure_list *list, FILE *out)
{
    char line[sizeof(struct sf_deletion)];
    ev_ssize_t size = evbuffer_copyout(list->unread, line, sizeof(line));
    const char *end = size > 0 ? memchr(line, '\n', size) : NULL;
    if (!end)
        return false;
    fwrite(line, 1, end - line, out);
    erasures->incomplete |= evbuffer_add(list->read, line, end + 1 - line) != 0;
    evbuffer_drain(list->unread, end + 1 - line);
    return true;
}

bool sf_erasures_print_next(struct sf_erasures *erasures, bool with_draft, FILE *out)
{
    return print_next(erasures, &erasures->live, out) ||
           (with_draft && print_next(erasures, &erasures->drafted, out));
}

void sf_erasures_rewind(struct sf_erasures *erasures)
{
    evbuffer_prepend_buffer(erasures->live.unread, erasures->live.read);
    evbuffer_prepend_buffer(erasures->drafted.unread, erasures->drafted.read);
}
