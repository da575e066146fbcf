/* A command for each thing from the configuration that has since been removed or replaced. Those
 * commands, then whatever came from the socket, are all that a restart has to redo. */
#ifndef SF_ERASURES_H
#define SF_ERASURES_H

#include <event2/buffer.h>

#include "control/router/router.h"

struct sf_erasures {
    struct sf_listener listener;
    struct evbuffer *lines;
    struct evbuffer *drafted; /* those that count only if the draft is published */
    bool incomplete;          /* memory ran out */
};

/* False without memory. Stop even after a failure. */
bool sf_erasures_start(struct sf_erasures *erasures, struct sf_router *router);
void sf_erasures_stop(struct sf_erasures *erasures);

#endif
