/* `--updates`: a file of route changes, spread evenly over the packets of each pass. */
#ifndef SF_CONTROL_REPLAY_UPDATES_H
#define SF_CONTROL_REPLAY_UPDATES_H

#include "control/router/router.h"

struct sf_updates;

/* Reads the whole file, so that a bad line stops the replay before it starts. */
struct sf_updates *sf_updates_load(struct sf_router *router, const char *path, unsigned spread,
                                   struct sf_error *error);

/* Undoes the changes made so far, so that every pass starts from the same routes. */
bool sf_updates_rewind(struct sf_updates *updates, struct sf_error *error);

/* Applies the file up to `share`, from 0 to 1, adding the changes that took effect to `applied`.
 * Withdrawing a route that is not there has no effect, as in BGP. */
bool sf_updates_catch_up(struct sf_updates *updates, double share, uint64_t *applied,
                         struct sf_error *error);

/* Whether that would apply any. */
bool sf_updates_are_due(const struct sf_updates *updates, double share);

void sf_updates_destroy(struct sf_updates *updates);

#endif
