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
