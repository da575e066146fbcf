#include "tables/reclaimer.h"

#include <stdlib.h>
#include <time.h>

#include <rte_rcu_qsbr.h>

#define NAP_NS 20000

/* A queue, oldest first, so tokens only rise along it. */
struct sf_reclaimer {
    struct rte_rcu_qsbr *readers;
    struct sf_retired *oldest;
    struct sf_retired **end;
    size_t bytes;
};

static uint64_t start_grace_period(const struct sf_reclaimer *reclaimer)
{
    return reclaimer->readers ? rte_rcu_qsbr_start(reclaimer->readers) : 0;
}

static bool grace_period_over(const struct sf_reclaimer *reclaimer, uint64_t token)
{
    return !reclaimer->readers || rte_rcu_qsbr_check(reclaimer->readers, token, false);
}

static uint64_t now_us(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

struct sf_reclaimer *sf_reclaimer_create(struct rte_rcu_qsbr *readers)
{
    struct sf_reclaimer *reclaimer = calloc(1, sizeof(*reclaimer));
    if (reclaimer) {
        reclaimer->readers = readers;
        reclaimer->end = &reclaimer->oldest;
    }
    return reclaimer;
}

void sf_reclaimer_destroy(struct sf_reclaimer *reclaimer)
{
    if (!reclaimer)
        return;
    reclaimer->readers = NULL;
    sf_reclaimer_poll(reclaimer);
    free(reclaimer);
}

void sf_reclaimer_retire(struct sf_reclaimer *reclaimer, struct sf_retired *retired, size_t bytes,
                         void (*release)(struct sf_retired *retired))
{
    *retired = (struct sf_retired){NULL, release, start_grace_period(reclaimer), bytes};
    *reclaimer->end = retired;
    reclaimer->end = &retired->next;
    reclaimer->bytes += bytes;
}

size_t sf_reclaimer_poll(struct sf_reclaimer *reclaimer)
{
    while (reclaimer->oldest && grace_period_over(reclaimer, reclaimer->oldest->token)) {
        /* Unlinked first, since `release` may retire or poll. */
        struct sf_retired *retired = reclaimer->oldest;
        reclaimer->oldest = retired->next;
        if (!reclaimer->oldest)
            reclaimer->end = &reclaimer->oldest;
        reclaimer->bytes -= retired->bytes;
        retired->release(retired);
    }
    return reclaimer->bytes;
}

bool sf_reclaimer_wait(struct sf_reclaimer *reclaimer, unsigned timeout_ms)
{
    uint64_t token = start_grace_period(reclaimer);
    uint64_t deadline = now_us() + (uint64_t)timeout_ms * 1000;
    bool over;
    while (!(over = grace_period_over(reclaimer, token)) && now_us() < deadline)
        nanosleep(&(struct timespec){.tv_nsec = NAP_NS}, NULL);
    sf_reclaimer_poll(reclaimer);
    return over;
}
