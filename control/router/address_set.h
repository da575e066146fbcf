/* An index of addresses, each with the length of its network. It starts zeroed.
 *
 * Cost: logarithmic, for a change or a search. A search's result lasts until the next change. */
#ifndef SF_CONTROL_ROUTER_ADDRESS_SET_H
#define SF_CONTROL_ROUTER_ADDRESS_SET_H

#include "tables/prefix.h"

struct sf_address_set {
    void *tree;     /* for tsearch */
    uint64_t added; /* ever, which gives each address its age */
};

/* False without memory. */
bool sf_address_set_add(struct sf_address_set *set, const struct sf_prefix *address);

/* Of several that are equal, removes the oldest. Does nothing if the set lacks it. */
void sf_address_set_remove(struct sf_address_set *set, const struct sf_prefix *address);

void sf_address_set_free(struct sf_address_set *set);

/* Each search gives an address of the set, or NULL. */

const struct sf_prefix *sf_address_set_find(const struct sf_address_set *set,
                                            const struct sf_address *address);

/* One whose network is exactly that. */
const struct sf_prefix *sf_address_set_in(const struct sf_address_set *set,
                                          const struct sf_prefix *network);

/* One that is not `address`, but has the same network. */
const struct sf_prefix *sf_address_set_sibling(const struct sf_address_set *set,
                                               const struct sf_prefix *address);

/* The oldest of the longest network that holds `peer`. Cost: two searches for each length. */
const struct sf_prefix *sf_address_set_beside(const struct sf_address_set *set,
                                              const struct sf_address *peer);

/* For a peer in none of the networks: the oldest IPv4 address, or the IPv6 one that is most like
 * it and not link-local. */
const struct sf_prefix *sf_address_set_nearest(const struct sf_address_set *set,
                                               const struct sf_address *peer);

/* The leading bits of its network that an address shares with a peer: RFC 6724, 2.2. */
unsigned sf_likeness(const struct sf_prefix *address, const struct sf_address *peer);

#endif
