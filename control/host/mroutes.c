#include "control/host/mroutes.h"

#include "control/router/mrib.h"
#include "dataplane/multicast/mfib.h"

static const struct sf_vrf *vrf_of(const struct sf_router *router, const struct sf_fact_key *key)
{
    uint32_t default_table = key->address.family == SF_IPV4 ? RT_TABLE_DEFAULT : RT_TABLE_MAIN;
    if (key->number != default_table)
        return sf_vrfs_following(&router->vrfs, key->number);
    return sf_main_vrf(router)->table ? sf_main_vrf(router) : NULL;
}

bool sf_mroutes_review(struct sf_router *router, const struct sf_model *model,
                       const struct sf_fact *fact, struct sf_error *error)
{
    const struct sf_fact_key *key = &fact->key;
    const struct sf_vrf *vrf = key->kind == SF_MROUTE_FACT ? vrf_of(router, key) : NULL;
    if (!vrf || !sf_group_is_routable(&key->address) ||
        (key->network.address.family && !sf_source_is_routable(&key->network.address)))
        return true;
    const struct sf_stream_id stream = {key->network.address, key->address, vrf->number};

    /* Interfaces that are not twins, such as pimd's pimreg, are for Linux alone. */
    const struct sf_interface *iif = fact->exists ? sf_model_port(model, fact->mroute.iif) : NULL;
    if (!iif) {
        sf_mrib_delete_route(router->mrib, &stream, SF_FROM_KERNEL);
        return true;
    }
    uint16_t oifs[SF_MOST_VIFS];
    unsigned count = 0;
    for (unsigned i = 0; i < fact->mroute.oif_count; i++) {
        const struct sf_interface *oif = sf_model_port(model, fact->mroute.oifs[i]);
        if (oif)
            oifs[count++] = oif->number;
    }
    return sf_mrib_set_route(router->mrib, &stream, SF_FROM_KERNEL, iif->number, oifs, count,
                             error);
}
