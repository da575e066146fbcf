/* The part of `port show` that tells of links. As in control/base/json.h, each function takes over
 * the object that it is given. Threads: the control thread. Cost: no call to a driver. */
#ifndef SF_CONTROL_COMMANDS_LINK_SHOW_H
#define SF_CONTROL_COMMANDS_LINK_SHOW_H

#include "control/base/json.h"
#include "control/router/interface.h"

/* Adds speed_mbps and driver. A VLAN has its link's. */
json_t *sf_with_link_summary(json_t *row, const struct sf_interface *port);
json_t *sf_with_member_summary(json_t *row, const struct sf_open_device *member);

/* Adds those and all the rest, with the link's settings. A bond has what its members agree on. */
json_t *sf_with_link(json_t *row, const struct sf_interface *port);
json_t *sf_with_member_link(json_t *row, const struct sf_open_device *member);

/* For people: a row for each lane of each module of the port's devices. */
json_t *sf_module_rows(const struct sf_interface *port);

#endif
