/* Serves the control socket's clients in turns, so that none can hold up another. */
#ifndef SF_CONTROL_SOCKET_SERVER_H
#define SF_CONTROL_SOCKET_SERVER_H

#include <event2/event.h>

#include "control/mgmt/mgmt.h"

struct sf_server;

/* Borrows the listening socket. Returns NULL without memory or a thread.
 * It also starts the log's queue, for which replies wait. */
struct sf_server *sf_server_create(struct event_base *loop, int listener, struct sf_router *router,
                                   struct sf_mgmt *mgmt);
void sf_server_destroy(struct sf_server *server);

/* Ends every stream, now and later, with that error. Returns whether there is one. */
bool sf_server_end_streams(struct sf_server *server, const char *why);

/* For a restart: new clients wait in the socket's backlog, and replies still go out. */
void sf_server_stop_accepting(struct sf_server *server);
bool sf_server_owes_replies(const struct sf_server *server);

#endif
