#include "tables/reclaimer.h"

#include <stdlib.h>
#include <time.h>

#include <rte_rcu_qsbr.h>

#include "tables/memory/grace.h"
#include "tables/memory/slab.h"

/* A running worker reports within microseconds, so a wait spins that long before it naps. */
#define SPIN_US 20
#define NAP_NS 20000

/* A queue, oldest first, so tokens only rise along it. */
struct sf_reclaimer {
    struct rte_rcu_qsbr *readers;
    struct sf_retired *oldest;
    struct sf_retired **end;
    size_t bytes;
    uint64_t overdue; /* the last token that sf_grace_await gave up on */
};

uint64_t sf_grace_start(struct sf_reclaimer *reclaimer)
{
    return reclaimer->readers ? rte_rcu_qsbr_start(reclaimer->readers) : 0;
}

bool sf_grace_is_over(const struct sf_reclaimer *reclaimer, uint64_t token)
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
    while (sf_slabs_sweep())
        continue;
    sf_pages_trim_all();
}

void sf_reclaimer_retire(struct sf_reclaimer *reclaimer, struct sf_retired *retired, size_t bytes,
                         void (*release)(struct sf_retired *retired))
{
    *retired = (struct sf_retired){NULL, release, sf_grace_start(reclaimer), bytes};
    *reclaimer->end = retired;
    reclaimer->end = &retired->next;
    reclaimer->bytes += bytes;
}

size_t sf_reclaimer_poll(struct sf_reclaimer *reclaimer)
{
    while (reclaimer->oldest && sf_grace_is_over(reclaimer, reclaimer->oldest->token)) {
        /* Unlinked first, since `release` may retire or poll. */
        struct sf_retired *retired = reclaimer->oldest;
        reclaimer->oldest = retired->next;
        if (!reclaimer->oldest)
            reclaimer->end = &reclaimer->oldest;
        reclaimer->bytes -= retired->bytes;
        retired->release(retired);
    }
    sf_slabs_sweep();
    sf_pages_trim();
    return reclaimer->bytes;
}

static bool wait_for(const struct sf_reclaimer *reclaimer, uint64_t token, unsigned timeout_ms)
{
    for (uint64_t start = now_us(); !sf_grace_is_over(reclaimer, token);) {
        uint64_t waited = now_us() - start;
        if (waited >= (uint64_t)timeout_ms * 1000)
            return sf_grace_is_over(reclaimer, token);
        if (waited > SPIN_US)
            nanosleep(&(struct timespec){.tv_nsec = NAP_NS}, NULL);
    }
    return true;
}

bool sf_reclaimer_wait(struct sf_reclaimer *reclaimer, unsigned timeout_ms)
{
    bool over = wait_for(reclaimer, sf_grace_start(reclaimer), timeout_ms);
    sf_reclaimer_poll(reclaimer);
    return over;
}

bool sf_grace_await(struct sf_reclaimer *reclaimer, uint64_t token)
{
    if (sf_grace_is_over(reclaimer, token))
        return true;
    if (!sf_grace_is_over(reclaimer, reclaimer->overdue))
        return false;
    if (wait_for(reclaimer, token, SF_STALL_MS))
        return true;
    reclaimer->overdue = token;
    return false;
}

bool sf_grace_has_room(struct sf_reclaimer *reclaimer, size_t bytes)
{
    return sf_reclaimer_poll(reclaimer) <= sf_backlog_limit(bytes);
}

bool sf_grace_admits(struct sf_reclaimer *reclaimer, size_t bytes)
{
    if (sf_grace_has_room(reclaimer, bytes))
        return true;
    bool over = sf_grace_await(reclaimer, sf_grace_start(reclaimer));
    sf_reclaimer_poll(reclaimer);
    return over;
}
