/* The line protocol, as bytes in and bytes out; docs/control-socket.md describes it. */
#ifndef SF_CONVERSATION_H
#define SF_CONVERSATION_H

#include "control/commands/live_replay.h"
#include "control/socket/spool.h"
#include "control/state/state.h"

/* What all conversations share. */
struct sf_service {
    struct sf_router *router;
    struct sf_state *state; /* or NULL */
    struct sf_spool spool;
    bool replaying;
};

struct sf_conversation {
    struct sf_service *service;
    struct evbuffer *replies; /* not to be sent before the state is committed */
    bool json;                /* of the request in progress */
    bool skipping_line;
    bool ended; /* nothing more can be understood */

    int upload;
    uint64_t upload_left;
    bool upload_failed;
    struct sf_error upload_error;
    struct sf_live_replay *replay;
};

/* False without memory. */
bool sf_conversation_begin(struct sf_conversation *conversation, struct sf_service *service);
void sf_conversation_end(struct sf_conversation *conversation);

/* Deals with one line, or a piece of an upload, at the start of `bytes`, which it may write to.
 * Returns how many it used: 0 if it needs more. `last` says that no more will come. */
size_t sf_conversation_hear(struct sf_conversation *conversation, char *bytes, size_t size,
                            bool last);

/* While `replay` is set, call this instead. */
void sf_conversation_continue(struct sf_conversation *conversation);

/* Adds an error reply. */
void sf_conversation_refuse(struct sf_conversation *conversation, const struct sf_error *error);

#endif
