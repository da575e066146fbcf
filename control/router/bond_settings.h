/* The attributes that only a bond has: lacp-rate, min-links and primary.
 *
 * Threads: the control thread. Cost: linear in the members. */
#ifndef SF_CONTROL_ROUTER_BOND_SETTINGS_H
#define SF_CONTROL_ROUTER_BOND_SETTINGS_H

#include "control/devices/bond.h"
#include "control/syntax/port_attributes.h"

/* Whether they suit the port, of whatever kind, and its members. */
bool sf_bond_settings_check(const struct sf_port_request *port, struct sf_error *error);

/* The request has been checked, and the bond has its members. */
void sf_bond_settings_apply(struct sf_bond *bond, const struct sf_port_request *port);

#endif
