/* The one way to print each object as the command that makes it, for `config show`, `config diff`
 * and the saved state. Each prints one line without its end, and nothing if `out` is NULL.
 *
 * Threads: any, for what that thread may read. */
#ifndef SF_CONTROL_COMMANDS_EFFECTS_H
#define SF_CONTROL_COMMANDS_EFFECTS_H

#include "control/commands/mroute_words.h"
#include "control/commands/vrf_words.h"

void sf_print_vrf(FILE *out, const struct sf_vrf_request *vrf);
void sf_print_port(FILE *out, const struct sf_port_request *port);
void sf_print_address(FILE *out, const char *verb, const struct sf_prefix *address,
                      const char *port);
void sf_print_neighbor(FILE *out, const struct sf_address *address, const uint8_t *mac,
                       const char *port); /* with `mac` NULL, its deletion */
void sf_print_route(FILE *out, const struct sf_vrf *vrf, const struct sf_prefix *prefix,
                    const struct sf_next_hop *next_hop);
void sf_print_route_deletion(FILE *out, const char *vrf, const struct sf_prefix *prefix,
                             uint32_t metric);
void sf_print_mroute(FILE *out,
                     const struct sf_mroute_request *mroute); /* with no oif, its deletion */

/* The `vrf set` that gives a VRF these settings. */
void sf_print_vrf_settings(FILE *out, const struct sf_vrf_request *vrf);

/* " vrf NAME", to end a route's command with, unless it is the default one. */
void sf_print_vrf_clause(FILE *out, const char *vrf);

#endif
