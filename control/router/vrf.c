#include "control/router/vrf.h"

#include <stdlib.h>

struct sf_vrf *sf_vrf_create(struct sf_next_hops *next_hops, struct sf_events *events,
                             _Atomic(struct sf_fib *) *published, uint64_t seed)
{
    struct sf_vrf *vrf = calloc(1, sizeof(*vrf));
    struct sf_rib *rib = vrf ? sf_rib_create(next_hops, events, seed) : NULL;
    if (!rib) {
        free(vrf);
        return NULL;
    }
    vrf->published = published;
    sf_vrf_swap(vrf, rib);
    return vrf;
}

void sf_vrf_destroy(struct sf_vrf *vrf)
{
    sf_rib_retire(vrf->rib);
    free(vrf);
}

void sf_vrf_swap(struct sf_vrf *vrf, struct sf_rib *rib)
{
    /* Release, pairing with sf_forwarding_fib: the table and its next hops are complete. */
    atomic_store_explicit(vrf->published, rib->fib, memory_order_release);
    if (vrf->rib)
        sf_rib_retire(vrf->rib);
    vrf->rib = rib;
    rib->live = true;
}
