#include "control/router/vrf.h"

void sf_vrf_swap(struct sf_vrf *vrf, struct sf_rib *rib)
{
    /* Release, pairing with sf_vrf_fib: the table and its next hops are complete. */
    atomic_store_explicit(vrf->published, rib->fib, memory_order_release);
    sf_rib_release(vrf->rib);
    vrf->rib = rib;
    rib->vrf = vrf;
    rib->live = true;
}

struct sf_short_text sf_vrf_clause(const struct sf_vrf *vrf)
{
    struct sf_short_text clause = {""};
    if (!sf_vrf_is_default(vrf))
        snprintf(clause.text, sizeof(clause.text), " vrf %s", vrf->name);
    return clause;
}
