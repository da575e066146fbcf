#include "control/devices/memif.h"

#include <pthread.h>
#include <semaphore.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <rte_alarm.h>
#include <rte_interrupts.h>

#include "tables/memory/grace.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct sf_reclaimer *reclaimer;
static _Atomic unsigned reachable_count; /* changed under the lock */

void sf_memif_guard(struct sf_reclaimer *of_workers, bool reachable)
{
    pthread_mutex_lock(&lock);
    reclaimer = of_workers;
    reachable_count += reachable ? 1 : -1;
    pthread_mutex_unlock(&lock);
}

static void wait_for_workers(void)
{
    pthread_mutex_lock(&lock);
    uint64_t token = reachable_count > 0 ? sf_grace_start(reclaimer) : 0;
    while (reachable_count > 0 && !sf_grace_is_over(reclaimer, token)) {
        pthread_mutex_unlock(&lock);
        usleep(100);
        pthread_mutex_lock(&lock);
    }
    pthread_mutex_unlock(&lock);
}

int munmap(void *addr, size_t len)
{
    if (reachable_count > 0 && rte_thread_is_intr())
        wait_for_workers();
    return (int)syscall(SYS_munmap, addr, len);
}

struct call {
    void (*work)(void *context);
    void *context;
    sem_t done;
};

static void run(void *context)
{
    struct call *call = context;
    call->work(call->context);
    sem_post(&call->done);
}

void sf_memif_between_interrupts(void (*work)(void *context), void *context)
{
    struct call call = {.work = work, .context = context};
    sem_init(&call.done, 0, 0);
    if (rte_eal_alarm_set(1, run, &call) != 0)
        run(&call);
    while (sem_wait(&call.done) != 0)
        continue;
    sem_destroy(&call.done);
}
