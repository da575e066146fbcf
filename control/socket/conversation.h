/* The line protocol, as bytes in and bytes out; docs/control-socket.md describes it. */
#ifndef SF_CONTROL_SOCKET_CONVERSATION_H
#define SF_CONTROL_SOCKET_CONVERSATION_H

#include "control/mgmt/mgmt.h"
#include "control/socket/spool.h"
#include "control/socket/upload.h"

/* What all conversations share. */
struct sf_service {
    struct sf_router *router;
    struct sf_mgmt *mgmt;
    struct sf_work_queue *files;            /* for uploads and long replies */
    const struct sf_conversation *replayer; /* the workers run one replay at a time */
    unsigned stream_count;
    const char *farewell; /* once set, why every stream ends */
};

enum sf_conversation_stage {
    SF_LISTENING,
    SF_RUNNING,
    SF_ANSWERING,
    SF_STREAMING,
    SF_KEEPING_UPLOAD,
};

struct sf_conversation {
    struct sf_service *service;
    struct sf_job *reader;
    enum sf_conversation_stage stage;
    struct evbuffer *replies; /* not to be sent before the client's ticket is honoured */
    bool json;                /* of the request in progress */
    bool skipping_line;
    bool ended; /* nothing more can be understood */

    struct sf_upload upload;
    struct sf_spool spool;
    struct sf_mgmt_client client;
    struct sf_request request;
    char line[SF_MAX_COMMAND + 1];
};

/* `reader` is queued when a stream has news. False without memory. The conversation may not be
 * moved, and is ended even after a failure. */
bool sf_conversation_begin(struct sf_conversation *conversation, struct sf_service *service,
                           struct sf_job *reader);
void sf_conversation_end(struct sf_conversation *conversation);

/* While listening: takes one line, or a piece of an upload, from the start of `bytes`, which it may
 * write to. Returns how many it used: 0 if it needs more. `last` says that no more will come. */
size_t sf_conversation_hear(struct sf_conversation *conversation, char *bytes, size_t size,
                            bool last);

/* At any other stage: takes a step of what was heard. A stream's step adds all its waiting items to
 * the replies, and SF_WAITING then means until the reader is queued. */
enum sf_progress sf_conversation_continue(struct sf_conversation *conversation);

/* While streaming: makes the next step the last, or says whether it will be. */
void sf_conversation_interrupt(struct sf_conversation *conversation);
bool sf_conversation_stream_is_over(const struct sf_conversation *conversation);

/* Gives up what is under way, and makes `error` the only reply and the last. */
void sf_conversation_break_off(struct sf_conversation *conversation, const struct sf_error *error);

static inline bool sf_conversation_is_replaying(const struct sf_conversation *conversation)
{
    return conversation->service->replayer == conversation;
}

#endif
