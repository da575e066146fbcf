#include "control/router/vrf.h"

#include "control/publish/publish.h"
#include "control/publish/routes.h"

bool sf_vrf_open_draft(struct sf_vrf *vrf, struct sf_error *error)
{
    vrf->draft = sf_rib_create(vrf->rib->ribs);
    if (!vrf->draft)
        return sf_fail_memory(error);
    vrf->draft->vrf = vrf;
    vrf->draft->spare_next_hops = vrf->rib->next_hop_count;
    sf_rib_set_fall_through(vrf->draft, vrf->fall_through);
    return true;
}

void sf_vrf_swap(struct sf_vrf *vrf, struct sf_rib *rib)
{
    sf_rib_set_fall_through(rib, vrf->fall_through);
    sf_publish_route_table(vrf->engine, vrf->number, &rib->shared);
    sf_publish_fib(vrf->engine, vrf->number, rib->fib);
    sf_rib_release(vrf->rib);
    vrf->rib = rib;
    rib->vrf = vrf;
    rib->live = true;
    rib->spare_next_hops = 0;
}

bool sf_vrf_set_fall_through(struct sf_vrf *vrf, bool on, struct sf_error *error)
{
    (void)error;
    vrf->fall_through = on;
    sf_rib_set_fall_through(vrf->rib, on);
    if (vrf->draft)
        sf_rib_set_fall_through(vrf->draft, on);
    return true;
}
