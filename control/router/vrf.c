#include "control/router/vrf.h"

#include <stdlib.h>

struct sf_vrf *sf_vrf_create(struct sf_ribs *ribs, _Atomic(struct sf_fib *) *published)
{
    struct sf_vrf *vrf = calloc(1, sizeof(*vrf));
    struct sf_rib *rib = vrf ? sf_rib_create(ribs) : NULL;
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
    sf_rib_release(vrf->rib);
    free(vrf);
}

void sf_vrf_swap(struct sf_vrf *vrf, struct sf_rib *rib)
{
    /* Release, pairing with sf_forwarding_fib: the table and its next hops are complete. */
    atomic_store_explicit(vrf->published, rib->fib, memory_order_release);
    sf_rib_release(vrf->rib);
    vrf->rib = rib;
    rib->live = true;
}
