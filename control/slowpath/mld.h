/* Multicast listener discovery, as a listener: RFC 3810, and RFC 2710 for an older querier.
 * A switch that snoops passes on only the groups that a port has reported. */
#ifndef SF_CONTROL_SLOWPATH_MLD_H
#define SF_CONTROL_SLOWPATH_MLD_H

#include "control/slowpath/packet.h"

#define SF_MLD_MOST_GROUPS 40 /* well within the least MTU */

/* The record types of RFC 3810, 5.2.12, for a listener that takes every source. */
enum sf_mld_news {
    SF_MLD_STILL_LISTENING = 2,
    SF_MLD_LEFT = 3,
    SF_MLD_JOINED = 4,
};

struct sf_mld_groups {
    unsigned count;
    struct sf_address groups[SF_MLD_MOST_GROUPS];
};

struct sf_mld_query {
    struct sf_address group; /* unspecified, if it asks for all */
    unsigned most_delay_ms;
    bool is_version_1;
};

/* False if it is no valid query. */
bool sf_mld_read_query(const struct sf_datagram *datagram, struct sf_mld_query *query);

bool sf_mld_groups_have(const struct sf_mld_groups *groups, const struct sf_address *group);

/* Adds the groups, two at most, in which hosts ask for an address or its network's routers. */
void sf_mld_groups_add_for(struct sf_mld_groups *groups, const struct sf_prefix *address);

/* Returns the number of frames sent: one, or in version 1 one for each group. */
unsigned sf_mld_report(const struct sf_interface *port, const struct sf_mld_groups *groups,
                       enum sf_mld_news news, bool version_1);

#endif
