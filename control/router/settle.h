/* Waiting for the workers, and saying why a table would not change. */
#ifndef SF_SETTLE_H
#define SF_SETTLE_H

#include "control/base/error.h"
#include "dataplane/engine.h"

/* Waits briefly for every worker to finish its turn, and frees what was retired. */
bool sf_settle(struct sf_engine *engine, struct sf_error *error);

/* Turns the result of a table update into an error. True if it is 0. */
bool sf_check_table(int result, struct sf_error *error);

#endif
