/* The management plane: every command from a client goes through here, to be kept apart from a
 * `config` command that is under way, and to be saved.
 *
 * Disk space is claimed before a change is made, so that a full disk refuses it whole. Changes are
 * then synced in groups, and the caller acknowledges none until its group is.
 *
 * Threads: the control thread. */
#ifndef SF_CONTROL_MGMT_MGMT_H
#define SF_CONTROL_MGMT_MGMT_H

#include "control/config/text.h"
#include "control/state/ticket.h"

struct sf_mgmt;

/* Either name may be NULL, and both outlive it. Takes the state's directory, making it if need be.
 */
struct sf_mgmt *sf_mgmt_create(struct sf_router *router, const char *config, const char *state,
                               struct sf_error *error);

/* A job that gives an empty router its configuration. If it fails, no saved file has changed. */
struct sf_job *sf_mgmt_start(struct sf_mgmt *mgmt, struct sf_error *error);

/* Has `config reload` run as soon as it can, with its outcome in the log. */
void sf_mgmt_reload(struct sf_mgmt *mgmt);

/* After its clients, and before the router. `mgmt` may be NULL. */
void sf_mgmt_destroy(struct sf_mgmt *mgmt);

/* One client's. It starts as zeros, and may not be moved. */
struct sf_mgmt_client {
    struct sf_ticket ticket; /* of its changes so far */
    bool is_changing;
    struct sf_state_batch *batch;
    struct sf_command_text effect;
};

/* As sf_request_step. */
enum sf_progress sf_mgmt_step(struct sf_mgmt *mgmt, struct sf_mgmt_client *client,
                              struct sf_request *request, struct sf_error *error);

/* When a request is over or is given up. */
void sf_mgmt_end_request(struct sf_mgmt *mgmt, struct sf_mgmt_client *client,
                         struct sf_request *request);

void sf_mgmt_end_client(struct sf_mgmt_client *client);

/* SF_WAITING until the ticket's changes are durable. SF_FAILED if they are in force, but may not
 * survive a restart. */
enum sf_progress sf_mgmt_saved(const struct sf_mgmt *mgmt, struct sf_ticket ticket,
                               struct sf_error *error);

#endif
