/* `--churn`: host routes come and go in the live tables, at addresses that the trace never uses. */
#ifndef SF_CONTROL_REPLAY_CHURN_H
#define SF_CONTROL_REPLAY_CHURN_H

#include "control/router/router.h"

struct sf_churn;

/* The router has at least one port. Returns NULL without memory; release with free(). */
struct sf_churn *sf_churn_create(struct sf_router *router, uint64_t per_second, uint64_t seed);

/* Keeps the churn away from an address. */
void sf_churn_avoid(struct sf_churn *churn, const struct sf_address *address);

/* Makes some of the changes that are due `elapsed_ns` in, and adds their number to `applied`. */
bool sf_churn_catch_up(struct sf_churn *churn, uint64_t elapsed_ns, uint64_t *applied,
                       struct sf_error *error);

#endif
