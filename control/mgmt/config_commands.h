/* The `config` commands, as a client sees them.
 *
 * Threads: the control thread. */
#ifndef SF_CONTROL_MGMT_CONFIG_COMMANDS_H
#define SF_CONTROL_MGMT_CONFIG_COMMANDS_H

#include "control/mgmt/transaction.h"

static inline bool sf_is_config_command(const struct sf_request *request)
{
    return request->command >= &sf_commands[SF_CONFIG_SHOW_COMMAND] &&
           request->command <= &sf_commands[SF_CONFIG_RELOAD_COMMAND];
}

/* The job of such a request. What it saves is added to `ticket`. */
struct sf_job *sf_config_command_start(struct sf_datastore *store, struct sf_request *request,
                                       struct sf_ticket *ticket, struct sf_error *error);

/* Whether the command may run now that no other does. */
bool sf_check_config_command(const struct sf_datastore *store, enum sf_command_id command,
                             struct sf_error *error);

#endif
