#include "tables/tests/turns.h"

#include <ucontext.h>

#include "tables/shared.h"
#include "tables/tests/support.h"

#define STACK_BYTES (1 << 20)

static struct turns {
    ucontext_t reader, writer;
    void *stack;
    void (*write)(void);
    void (*before_load)(const void *place);
    struct rte_rcu_qsbr *readers;
    struct sf_reclaimer *reclaimer;
    bool writing, done;
    unsigned stores_left, waits;
} turns;

static void write_all(void)
{
    turns.write();
    turns.done = true;
}

struct sf_reclaimer *turns_begin(void (*writer)(void), void (*before_load)(const void *place))
{
    turns = (struct turns){.write = writer, .before_load = before_load};
    turns.readers = create_readers();
    turns.reclaimer = sf_reclaimer_create(turns.readers);
    rte_rcu_qsbr_thread_online(turns.readers, 0);

    turns.stack = malloc(STACK_BYTES);
    getcontext(&turns.writer);
    turns.writer.uc_stack = (stack_t){.ss_sp = turns.stack, .ss_size = STACK_BYTES};
    turns.writer.uc_link = &turns.reader;
    makecontext(&turns.writer, write_all, 0);
    return turns.reclaimer;
}

void turns_end(void)
{
    sf_reclaimer_destroy(turns.reclaimer);
    free(turns.readers);
    free(turns.stack);
    turns = (struct turns){0};
}

void turns_run_writer(unsigned stores)
{
    if (turns.done || stores == 0)
        return;
    turns.stores_left = stores;
    turns.writing = true;
    swapcontext(&turns.reader, &turns.writer);
    turns.writing = false;
}

bool turns_writer_is_done(void)
{
    return turns.done;
}

void turns_report(void)
{
    rte_rcu_qsbr_quiescent(turns.readers, 0);
}

unsigned turns_waits(void)
{
    return turns.waits;
}

void turns_yield(void)
{
    swapcontext(&turns.writer, &turns.reader);
}

void sf_trace_load(const volatile void *place)
{
    if (!turns.writing && turns.before_load)
        turns.before_load((const void *)place);
}

void sf_trace_store(void)
{
    if (turns.writing && --turns.stores_left == 0)
        turns_yield();
}

bool __wrap_sf_grace_await(struct sf_reclaimer *reclaimer, uint64_t token);

bool __wrap_sf_grace_await(struct sf_reclaimer *reclaimer, uint64_t token)
{
    (void)reclaimer;
    for (; !rte_rcu_qsbr_check(turns.readers, token, false); turns.waits++)
        turns_yield();
    return true;
}
