/* Working out what a `config` command would do, away from the control thread. */
#ifndef SF_CONTROL_MGMT_PROPOSAL_H
#define SF_CONTROL_MGMT_PROPOSAL_H

#include "control/commands/config.h"
#include "control/config/plan.h"
#include "control/jobs/task.h"

struct sf_proposal {
    struct sf_task task;

    /* Given. The lists are settled, and are the proposal's until they are taken back. */
    enum sf_command_id command;
    char *name; /* of the file, if the command has one */
    int fd;     /* -1, or the client's file */
    struct sf_attachment *attachments;
    char *directory; /* of the state, if that has more than `live` */
    bool is_saved;
    struct sf_config live;                /* as captured; the task sorts it */
    struct sf_config applied, checkpoint; /* the daemon's file, and what a rollback returns to */

    /* Found. */
    struct sf_config file;
    struct sf_config before; /* read from `directory` */
    struct sf_config_plan plan;
    size_t left_out;
    bool changes_state;
    struct sf_config file_delta, running_delta;

    /* After a failure: the router as that left it, and the way back. */
    struct sf_config halfway;
    struct sf_config_plan undoing;
};

/* Copies the request's files, if it has any. End it with sf_task_end. */
struct sf_proposal *sf_proposal_create(enum sf_command_id command, struct sf_config_source source,
                                       struct sf_error *error);

/* The two things that its task can run. */
bool sf_propose(struct sf_task *task, struct sf_error *error);
bool sf_propose_undoing(struct sf_task *task, struct sf_error *error);

#endif
