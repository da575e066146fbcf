#include "control/publish/grace.h"

#include <errno.h>
#include <time.h>

#include "tables/memory/grace.h"

bool sf_synchronize(struct sf_engine *engine, struct sf_error *error)
{
    bool over = sf_grace_await(engine->reclaimer, sf_grace_start(engine->reclaimer));
    sf_reclaimer_poll(engine->reclaimer);
    return over || sf_check_table(-EBUSY, error);
}

/* DPDK's clock may not have started. */
static uint64_t now_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

enum sf_progress sf_grace_step(struct sf_grace *grace, struct sf_engine *engine,
                               struct sf_error *error)
{
    uint64_t now = now_ms();
    bool fresh = grace->deadline_ms == 0;
    if (fresh)
        *grace = (struct sf_grace){sf_grace_start(engine->reclaimer), now + SF_STALL_MS};
    if (sf_grace_is_over(engine->reclaimer, grace->token)) {
        sf_reclaimer_poll(engine->reclaimer);
        return SF_DONE;
    }
    if (now >= grace->deadline_ms)
        return sf_done_if(sf_check_table(-EBUSY, error));
    return fresh ? SF_WORKING : SF_WAITING; /* a running worker has reported by the next step */
}

bool sf_check_table(int result, struct sf_error *error)
{
    if (result == 0)
        return true;
    if (result == -EBUSY)
        return sf_fail_as(error, SF_BUSY,
                          "a worker has stalled, so memory cannot be reused; try again once "
                          "it runs");
    if (result == -ENOMEM)
        return sf_fail_memory(error);
    return sf_fail(error, "the table refused the change: %s", strerror(-result));
}
