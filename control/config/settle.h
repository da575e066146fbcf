/* What a history of statements comes to.
 *
 * Threads: any. Cost: that of sorting them. */
#ifndef SF_CONTROL_CONFIG_SETTLE_H
#define SF_CONTROL_CONFIG_SETTLE_H

#include "control/config/config.h"

/* Settles the list. Statements count in the order of their places, and need not make sense one by
 * one: a route may name a port that nothing adds. A purge takes what `port del`, `vrf del` or
 * `route flush` would. */
bool sf_config_settle(struct sf_config *config, struct sf_error *error);

#endif
