/* The words of the `mroute` commands, apart from any router.
 *
 * Threads: any. */
#ifndef SF_CONTROL_COMMANDS_MROUTE_WORDS_H
#define SF_CONTROL_COMMANDS_MROUTE_WORDS_H

#include "control/commands/request.h"
#include "control/router/streams.h"

#define SF_MAX_MROUTE_OIFS 256 /* so that the command fits a line, whatever their names */

struct sf_mroute_request {
    struct sf_address group, source; /* SF_NO_FAMILY if not given */
    char vrf[SF_VRF_NAME_SIZE];
    char iif[SF_PORT_NAME_SIZE]; /* "" if not given */
    unsigned oif_count;
    char oifs[SF_MAX_MROUTE_OIFS][SF_PORT_NAME_SIZE]; /* sorted, and each once */
};

/* Reads [GROUP] [from SOURCE] [iif PORT] [oif PORT...] [vrf NAME], and fails if the command needs
 * more of those, or takes fewer. */
bool sf_parse_mroute(const struct sf_request *request, struct sf_mroute_request *mroute,
                     struct sf_error *error);

/* The words that make a route of the router's. Threads: the router's. */
void sf_mroute_describe(const struct sf_router *router, const struct sf_stream_id *stream,
                        const struct sf_mroute *route, struct sf_mroute_request *mroute);

/* "iif PORT oif PORT...". A port that is named like a keyword gets an "oif" of its own. */
void sf_mroute_print_ports(const struct sf_mroute_request *mroute, FILE *out);

#endif
