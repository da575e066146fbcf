/* Statements as commands, and commands as statements.
 *
 * Threads: any. */
#ifndef SF_CONTROL_CONFIG_TEXT_H
#define SF_CONTROL_CONFIG_TEXT_H

#include "control/commands/effects.h"
#include "control/config/config.h"

/* Where one command is printed. */
struct sf_command_text {
    FILE *out;
    char text[SF_MAX_COMMAND + 1];
};

/* False without memory. It may not be moved. Close it even after a failure, or if it is zeros. */
bool sf_command_text_open(struct sf_command_text *command, struct sf_error *error);
void sf_command_text_close(struct sf_command_text *command);

/* What was printed since the last call. It may be written to. */
char *sf_command_text_take(struct sf_command_text *command);

/* With no line's end. */
void sf_statement_print(const struct sf_statement *statement, FILE *out);

/* For messages: the same, cut short. */
struct sf_statement_text {
    char text[160];
};
struct sf_statement_text sf_statement_text(const struct sf_statement *statement);

/* Adds to `config` what a command says, as one of effects.h printed it. `model` gives the place and
 * the origin. Deleting a port or VRF becomes SF_PURGE. `line` is written to. */
bool sf_config_add_command(struct sf_config *config, char *line, struct sf_statement model,
                           struct sf_command_text *scratch, struct sf_error *error);

/* The value of a route's statement, in `scratch`. The route's prefix is overwritten. */
const char *sf_route_value(struct sf_route *route, struct sf_command_text *scratch);

/* Fills in the name, prefix and value of an mroute's statement, with texts in `scratch`. */
void sf_state_mroute(const struct sf_mroute_request *mroute, struct sf_statement *statement,
                     struct sf_command_text *scratch);

/* These read back the value of an SF_ADD. */
bool sf_statement_vrf(const struct sf_statement *statement, struct sf_vrf_request *vrf,
                      struct sf_error *error);
bool sf_statement_port(const struct sf_statement *statement, struct sf_port_request *port,
                       struct sf_error *error);
bool sf_statement_route(const struct sf_statement *statement, struct sf_route *route,
                        struct sf_error *error);
bool sf_statement_mroute(const struct sf_statement *statement, struct sf_mroute_request *mroute,
                         struct sf_error *error);

/* A VRF or port that an address, a neighbour, a route or an mroute cannot do without. It starts as
 * zeros. */
struct sf_need {
    enum sf_object_kind kind;
    char name[SF_PORT_NAME_SIZE];
    const char *rest;
};

/* Moves to the next. False after the last. */
bool sf_statement_next_need(const struct sf_statement *statement, struct sf_need *need);

#endif
