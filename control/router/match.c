#include "control/router/match.h"

struct sf_match sf_router_match(const struct sf_router *router, const struct sf_vrf *vrf,
                                const struct sf_address *destination)
{
    struct sf_match match = {.vrf = vrf};
    match.route = sf_router_look_up(router, &match.vrf, destination);
    if (match.route)
        sf_rib_match(match.vrf->rib, destination, &match.prefix);
    return match;
}
