/* The state directory, which keeps every acknowledged change through a crash.
 *
 * Disk space is claimed before a change is made, so that a full disk refuses it whole. Changes are
 * then synced in groups, and the caller acknowledges none until its group is.
 *
 * Threads: the control thread. */
#ifndef SF_CONTROL_STATE_STATE_H
#define SF_CONTROL_STATE_STATE_H

#include "control/commands/request.h"
#include "control/state/ticket.h"

struct sf_state;

/* Takes the directory, making it if need be, and checks what is saved there. Changes no saved file.
 */
struct sf_state *sf_state_open(const char *directory, struct sf_error *error);

/* A job that redoes the saved changes on a router that has its configuration. */
struct sf_job *sf_state_restore(struct sf_state *state, struct sf_router *router,
                                struct sf_error *error);

/* As sf_request_step, for a change. Once that is in force it is recorded, and added to `ticket`. */
enum sf_progress sf_state_step(struct sf_state *state, struct sf_request *request,
                               struct sf_ticket *ticket, struct sf_error *error);

/* SF_WAITING until the ticket's changes are durable. SF_FAILED if they are in force, but may not
 * survive a restart. */
enum sf_progress sf_state_saved(const struct sf_state *state, struct sf_ticket ticket,
                                struct sf_error *error);

/* Before the router is destroyed. */
void sf_state_close(struct sf_state *state);

#endif
