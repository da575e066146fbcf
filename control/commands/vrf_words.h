/* The arguments of `vrf add` and `vrf set`, read without looking at the router. */
#ifndef SF_CONTROL_COMMANDS_VRF_WORDS_H
#define SF_CONTROL_COMMANDS_VRF_WORDS_H

#include "control/commands/request.h"

struct sf_vrf_request {
    char name[SF_VRF_NAME_SIZE];
    uint32_t table; /* or 0 */
    bool fall_through;
};

/* `vrf set` leaves the table at 0. */
bool sf_parse_vrf(const struct sf_request *request, struct sf_vrf_request *vrf,
                  struct sf_error *error);

/* The default VRF's table is an option of the daemon's, and so is left out. */
struct sf_vrf_request sf_vrf_request_of(const struct sf_vrf *vrf);

#endif
