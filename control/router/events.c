#include "control/router/events.h"

void sf_events_init(struct sf_events *events)
{
    TAILQ_INIT(&events->listeners);
}

void sf_events_close(struct sf_events *events)
{
    while (!TAILQ_EMPTY(&events->listeners))
        sf_events_leave(TAILQ_FIRST(&events->listeners));
}

void sf_events_join(struct sf_events *events, struct sf_listener *listener,
                    void (*hear)(void *context, const struct sf_event *event), void *context)
{
    *listener = (struct sf_listener){.hear = hear, .context = context, .events = events};
    TAILQ_INSERT_TAIL(&events->listeners, listener, in_events);
}

void sf_events_leave(struct sf_listener *listener)
{
    if (listener->events)
        TAILQ_REMOVE(&listener->events->listeners, listener, in_events);
    listener->events = NULL;
}

void sf_announce(const struct sf_events *events, struct sf_event event)
{
    const struct sf_listener *listener;
    TAILQ_FOREACH(listener, &events->listeners, in_events)
        listener->hear(listener->context, &event);
}
