/* The state directory, which keeps every acknowledged change through a crash.
 *
 * Disk space is claimed before a change is made, so that a full disk refuses it whole. Changes are
 * then synced in groups, and the caller acknowledges none until its group is.
 *
 * Threads: the control thread. */
#ifndef SF_STATE_H
#define SF_STATE_H

#include "control/commands/request.h"

struct sf_state;

/* Takes the directory, making it if need be, and checks what is saved there. Changes no saved file.
 */
struct sf_state *sf_state_open(const char *directory, struct sf_error *error);

/* Redoes the saved changes on a router that has its configuration. */
bool sf_state_restore(struct sf_state *state, struct sf_router *router, struct sf_error *error);

/* Redoes one of them. */
bool sf_state_redo(void *router, char *command, struct sf_error *error);

/* As sf_request_step, for a change. Once it is in force, it is added to the group. */
enum sf_progress sf_state_step(struct sf_state *state, struct sf_request *request,
                               struct sf_error *error);

/* Makes the group durable. If that fails, its changes are in force but may not survive a restart.
 */
bool sf_state_commit(struct sf_state *state, struct sf_error *error);

/* Before the router is destroyed. */
void sf_state_close(struct sf_state *state);

#endif
