/* Reading and printing `sflow set`. Threads: any. */
#ifndef SF_CONTROL_COMMANDS_SFLOW_WORDS_H
#define SF_CONTROL_COMMANDS_SFLOW_WORDS_H

#include "control/commands/request.h"

bool sf_parse_sflow(const struct sf_request *request, struct sf_sflow_settings *settings,
                    struct sf_error *error);

/* As those of effects.h: the command that gives these settings, which is `sflow del` for zeros. */
void sf_print_sflow(FILE *out, const struct sf_sflow_settings *settings);

/* "192.0.2.1:6343" or "[2001:db8::1]:6343". */
struct sf_short_text sf_collector_text(const struct sf_sflow_settings *settings);

#endif
