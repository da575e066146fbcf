/* A route of the kernel's, in the router's terms.
 *
 * Threads: the control thread. Cost: about linear in the paths. */
#ifndef SF_CONTROL_HOST_TRANSLATION_H
#define SF_CONTROL_HOST_TRANSLATION_H

#include "control/host/model.h"
#include "control/host/names.h"
#include "control/router/vrfs.h"

struct sf_translation {
    struct sf_route_name name;
    bool is_foreign; /* no route of the router's could have its name */
    bool is_unclear; /* it uses a next-hop object that has not been announced */
    bool is_usable;  /* and only then is `key` set */
    /* Each path of an IPv6 route is a route of its own to Linux, unless an object holds them. */
    bool has_loose_paths;
    bool is_multipath;   /* as Linux has it */
    bool omits_paths;    /* `key` lacks some of Linux's */
    bool has_more_paths; /* than were even read */
    struct sf_next_hop_key key;
};

/* Fills in the paths of `route`, if it names only an object. */
void sf_translate(struct sf_model *model, const struct sf_vrfs *vrfs, struct sf_kernel_route *route,
                  struct sf_translation *translation);

/* The VRF that a VRF device stands for, or NULL. */
const struct sf_vrf *sf_translate_vrf(const struct sf_vrfs *vrfs,
                                      const struct sf_kernel_link *device);

/* Either may be NULL, for no route. */
bool sf_same_route(const struct sf_next_hop_key *a, const struct sf_next_hop_key *b);

/* `key`, less the ports and gateways of `unwanted`. */
struct sf_next_hop_key sf_without_paths(const struct sf_next_hop_key *key,
                                        const struct sf_next_hop_key *unwanted);

#endif
