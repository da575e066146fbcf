/* The commands' names and help: all that the daemon and sunflowerctl both have to know. */
#ifndef SF_CONTROL_SYNTAX_SYNTAX_H
#define SF_CONTROL_SYNTAX_SYNTAX_H

#include <stdio.h>

#include "control/base/error.h"

#define SF_PROTOCOL_VERSION 1
#define SF_DEFAULT_SOCKET "/run/sunflower/control.sock"
#define SF_MAX_COMMAND 16384 /* bytes, without the line's end */

enum sf_command_id {
    SF_ROUTE_ADD_COMMAND,
    SF_ROUTE_REPLACE_COMMAND,
    SF_ROUTE_DEL_COMMAND,
    SF_ROUTE_GET_COMMAND,
    SF_ROUTE_SHOW_COMMAND,
    SF_ROUTE_LOAD_COMMAND,
    SF_ROUTE_FLUSH_COMMAND,
    SF_MROUTE_ADD_COMMAND,
    SF_MROUTE_REPLACE_COMMAND,
    SF_MROUTE_DEL_COMMAND,
    SF_MROUTE_SHOW_COMMAND,
    SF_VRF_ADD_COMMAND,
    SF_VRF_SET_COMMAND,
    SF_VRF_DEL_COMMAND,
    SF_VRF_SHOW_COMMAND,
    SF_PORT_ADD_COMMAND,
    SF_PORT_SET_COMMAND,
    SF_PORT_DEL_COMMAND,
    SF_PORT_SHOW_COMMAND,
    SF_ADDR_ADD_COMMAND,
    SF_ADDR_DEL_COMMAND,
    SF_ADDR_SHOW_COMMAND,
    SF_NEIGH_ADD_COMMAND,
    SF_NEIGH_DEL_COMMAND,
    SF_NEIGH_FLUSH_COMMAND,
    SF_NEIGH_SHOW_COMMAND,
    SF_SFLOW_SET_COMMAND,
    SF_SFLOW_DEL_COMMAND,
    SF_SFLOW_SHOW_COMMAND,
    SF_IGMP_SHOW_COMMAND,
    SF_IGMP_GROUPS_COMMAND,
    SF_CONFIG_SHOW_COMMAND,
    SF_CONFIG_DIFF_COMMAND,
    SF_CONFIG_APPLY_COMMAND,
    SF_CONFIG_CONFIRM_COMMAND,
    SF_CONFIG_ROLLBACK_COMMAND,
    SF_CONFIG_RELOAD_COMMAND,
    SF_STATS_CLEAR_COMMAND, /* before the command of one word, which would match first */
    SF_STATS_COMMAND,
    SF_LATENCY_COMMAND,
    SF_TOP_COMMAND,
    SF_MONITOR_COMMAND,
    SF_TRACE_COMMAND,
    SF_CAPTURE_COMMAND,
    SF_REPLAY_COMMAND,
    SF_RESTART_COMMAND,
    SF_VERSION_COMMAND,
    SF_HELP_COMMAND,
    SF_COMMAND_COUNT,
};

struct sf_command {
    const char *noun;
    const char *verb; /* NULL for a command of one word */
    const char *arguments;
    const char *summary;
    const char *details;
    bool changes;             /* the router, so it is saved and may stand in a configuration */
    bool takes_file;          /* named by its first argument */
    bool takes_configuration; /* that file may name route files */
    bool takes_port_attributes;
    bool streams;   /* its reply goes on until a count is reached, or it is interrupted */
    bool is_binary; /* that stream is not lines */
};

extern const struct sf_command sf_commands[SF_COMMAND_COUNT];

/* The command that `words` start with, and in `used` how many of them name it. A noun alone, such
 * as `route`, means its `show`. */
const struct sf_command *sf_command_find(char *const *words, unsigned count, unsigned *used,
                                         struct sf_error *error);

/* Fails with the command's usage. */
bool sf_fail_usage(const struct sf_command *command, struct sf_error *error);

/* Lists every command or, given words, explains those that start with them. */
bool sf_help_print(char *const *words, unsigned count, FILE *out, struct sf_error *error);

#endif
