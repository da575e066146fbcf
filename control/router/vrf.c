#include "control/router/vrf.h"

#include "control/publish/publish.h"

void sf_vrf_swap(struct sf_vrf *vrf, struct sf_rib *rib)
{
    sf_publish_fib(vrf->engine, vrf->number, rib->fib);
    sf_rib_release(vrf->rib);
    vrf->rib = rib;
    rib->vrf = vrf;
    rib->live = true;
}

bool sf_vrf_set_fall_through(struct sf_vrf *vrf, bool on, struct sf_error *error)
{
    (void)error;
    vrf->fall_through = on;
    return true;
}

struct sf_short_text sf_vrf_clause(const struct sf_vrf *vrf)
{
    struct sf_short_text clause = {""};
    if (!sf_vrf_is_default(vrf))
        snprintf(clause.text, sizeof(clause.text), " vrf %s", vrf->name);
    return clause;
}
