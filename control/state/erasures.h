/* A command for each thing from the configuration that has since been removed or replaced. Those
 * commands, then whatever came from the socket, are all that a restart has to redo. */
#ifndef SF_CONTROL_STATE_ERASURES_H
#define SF_CONTROL_STATE_ERASURES_H

#include <event2/buffer.h>

#include "control/router/router.h"

struct sf_deletion {
    char command[160];
};

/* If the event is the deletion of something from `origin`, gives the command that does just that.
 */
bool sf_describe_deletion(const struct sf_event *event, enum sf_origin origin,
                          struct sf_deletion *deletion);

struct sf_erasure_list {
    struct evbuffer *read, *unread; /* lines */
};

struct sf_erasures {
    struct sf_listener listener;
    struct sf_erasure_list live;
    struct sf_erasure_list drafted; /* those that count only if the draft is published */
    bool incomplete;                /* memory ran out */
};

/* False without memory. Stop even after a failure. */
bool sf_erasures_start(struct sf_erasures *erasures, struct sf_router *router);
void sf_erasures_stop(struct sf_erasures *erasures);

/* Prints one that has not been read, with no newline. False if there is none, for now. */
bool sf_erasures_print_next(struct sf_erasures *erasures, bool with_draft, FILE *out);

/* After any reading, so that the next starts at the first. */
void sf_erasures_rewind(struct sf_erasures *erasures);

#endif
