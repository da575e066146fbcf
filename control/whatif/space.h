/* Asking about every mroute and unicast address. The space is cut wherever a prefix of either
 * router begins or ends. All addresses between two cuts then fare alike, so one packet stands for
 * them.
 *
 * Threads: the routers'. Cost: n log n in the prefixes that each VRF can reach. */
#ifndef SF_CONTROL_WHATIF_SPACE_H
#define SF_CONTROL_WHATIF_SPACE_H

#include "control/whatif/comparison.h"

/* In one VRF, or with NULL in all. Ask nothing else afterwards: it changes the VRF of a port. */
bool sf_ask_about_addresses(struct sf_comparison *comparison, const char *only,
                            struct sf_error *error);

#endif
