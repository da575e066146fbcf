/* Multicast listener discovery, as a listener: RFC 3810, and RFC 2710 for an older querier.
 * A switch that snoops passes on only the groups that a port has reported. */
#ifndef SF_CONTROL_SLOWPATH_MLD_H
#define SF_CONTROL_SLOWPATH_MLD_H

#include "control/igmp/message.h"
#include "control/slowpath/packet.h"

#define SF_MLD_MOST_GROUPS 40 /* well within the least MTU */

/* The records of a listener that takes every source. */
enum sf_mld_news {
    SF_MLD_STILL_LISTENING = SF_IGMP_IS_EXCLUDE,
    SF_MLD_LEFT = SF_IGMP_TO_INCLUDE,
    SF_MLD_JOINED = SF_IGMP_TO_EXCLUDE,
};

struct sf_mld_groups {
    unsigned count;
    struct sf_address groups[SF_MLD_MOST_GROUPS];
};

bool sf_mld_groups_have(const struct sf_mld_groups *groups, const struct sf_address *group);

/* Adds the groups, two at most, in which hosts ask for an address or its network's routers. */
void sf_mld_groups_add_for(struct sf_mld_groups *groups, const struct sf_prefix *address);

/* Returns the number of frames sent: one, or in version 1 one for each group. */
unsigned sf_mld_report(const struct sf_interface *port, const struct sf_mld_groups *groups,
                       enum sf_mld_news news, bool version_1);

#endif
