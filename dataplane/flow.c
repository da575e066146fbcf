#include "dataplane/flow.h"

#include "dataplane/group.h"
#include "dataplane/stages/flow_hash.h"

static uint32_t hash(const void *ip, unsigned readable, uint32_t salt)
{
    union sf_flow_key key = sf_flow_key_of(ip, readable);
    void *header = &key;
    return sf_hash_headers(&header, sf_read_columns(&header, 0), sizeof(key), sf_first_lanes(1),
                           salt);
}

uint32_t sf_flow_hash(const void *ip, unsigned readable)
{
    return hash(ip, readable, 0);
}

unsigned sf_flow_path(const struct sf_forwarding *forwarding, const struct sf_group *group,
                      const void *ip, unsigned readable)
{
    return sf_group_path(group, hash(ip, readable, forwarding->flow_salt));
}

const struct sf_device *sf_flow_device(const struct sf_forwarding *forwarding,
                                       const struct sf_port *port, const void *ip,
                                       unsigned readable)
{
    if (!(port->device_bit & sf_bond_bits(forwarding)))
        return port->device;
    uint32_t flow = ip ? hash(ip, readable, sf_bond_salt(forwarding)) : 0;
    return forwarding->devices[sf_group_path(forwarding->bonds[port->device->slot], flow)];
}
