/* The [PORT=]TRACE operands of the offline subcommands. */
#ifndef SF_CONTROL_CLI_TRACES_H
#define SF_CONTROL_CLI_TRACES_H

#include "control/cli/offline.h"
#include "control/replay/source.h"

#define SF_MOST_TRACES 4096

/* All zeros, but for the option, is a list that is not open yet. */
struct sf_traces {
    bool decap; /* --decap */
    unsigned count;
    char **operands;
    const char *paths[SF_MOST_TRACES];
    struct sf_trace list[SF_MOST_TRACES];
};

/* Call it before the routes are loaded, so that a mistyped name is reported at once. */
bool sf_traces_open(struct sf_traces *traces, struct sf_offline_options *options, int count,
                    char **operands, struct sf_error *error);

/* Finds or makes the ports that the operands name, and one if the router has none. It may be called
 * again for another router. */
bool sf_traces_assign_ports(struct sf_traces *traces, struct sf_router *router,
                            struct sf_error *error);

/* Also after a failure. */
void sf_traces_close(struct sf_traces *traces);

#endif
