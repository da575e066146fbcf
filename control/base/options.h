/* Command-line options, with the same help and errors in every subcommand. */
#ifndef SF_CONTROL_BASE_OPTIONS_H
#define SF_CONTROL_BASE_OPTIONS_H

#include <getopt.h>

#include "control/base/error.h"

struct sf_option_parser {
    const char *command; /* as typed: "sunflower replay" */
    const char *help;
    const struct option *options; /* each with the value 0; --help needs no entry */
    bool (*take)(void *context, const char *name, const char *value, struct sf_error *error);
    bool options_come_first; /* stop at the first operand */
};

/* Returns the index of the first operand, having moved the operands to the end of `argv`.
 * Exits after --help, and after a bad option. */
int sf_parse_options(const struct sf_option_parser *parser, int argc, char **argv, void *context);

#endif
