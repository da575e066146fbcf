#include "control/router/settle.h"

#include <errno.h>

bool sf_settle(struct sf_engine *engine, struct sf_error *error)
{
    return sf_reclaimer_wait(engine->reclaimer, SF_STALL_MS) || sf_check_table(-EBUSY, error);
}

bool sf_check_table(int result, struct sf_error *error)
{
    if (result == 0)
        return true;
    if (result == -EBUSY)
        return sf_fail(error, "a worker has stalled, so memory cannot be reused; try again once "
                              "it runs");
    if (result == -ENOMEM)
        return sf_fail_memory(error);
    return sf_fail(error, "the table refused the change: %s", strerror(-result));
}
