#include "control/state/erasures.h"

#include "control/routes/address.h"

/* Returns a negative number without memory. */
static int note(struct sf_erasures *erasures, const struct sf_event *event)
{
    struct evbuffer *lines = !event->rib || event->rib->live ? erasures->lines : erasures->drafted;
    switch (event->kind) {
    case SF_PORT_DELETED:
        if (event->port->origin != SF_FROM_CONFIG)
            return 0;
        return evbuffer_add_printf(lines, "port del %s\n", event->port->request.name);
    case SF_ADDRESS_DELETED:
        if (event->origin != SF_FROM_CONFIG)
            return 0;
        return evbuffer_add_printf(lines, "addr del %s dev %s\n",
                                   sf_prefix_text(event->prefix).text, event->port->request.name);
    case SF_STATIC_NEIGHBOR_DELETED:
        if (event->neighbor->origin != SF_FROM_CONFIG)
            return 0;
        return evbuffer_add_printf(lines, "neigh del %s dev %s\n",
                                   sf_address_text(&event->neighbor->address).text,
                                   event->neighbor->port->request.name);
    case SF_ROUTE_DELETED:
        if (event->next_hop->key.origin != SF_FROM_CONFIG)
            return 0;
        return evbuffer_add_printf(lines, "route del %s metric %u\n",
                                   sf_prefix_text(event->prefix).text, event->next_hop->key.metric);
    case SF_DRAFT_FLUSHED:
        return evbuffer_add_printf(lines, "route flush\n");
    case SF_DRAFT_PUBLISHED:
        return evbuffer_add_buffer(erasures->lines, erasures->drafted);
    case SF_DRAFT_DISCARDED:
        return evbuffer_drain(erasures->drafted, SIZE_MAX);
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
    *erasures = (struct sf_erasures){.lines = evbuffer_new(), .drafted = evbuffer_new()};
    if (!erasures->lines || !erasures->drafted)
        return false;
    sf_events_join(&router->events, &erasures->listener, hear, erasures);
    return true;
}

void sf_erasures_stop(struct sf_erasures *erasures)
{
    sf_events_leave(&erasures->listener);
    if (erasures->lines)
        evbuffer_free(erasures->lines);
    if (erasures->drafted)
        evbuffer_free(erasures->drafted);
}
