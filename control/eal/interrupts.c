#include "control/eal/interrupts.h"

#include <errno.h>
#include <semaphore.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

#include <rte_interrupts.h>

#define PATIENCE_SECONDS 2 /* with a driver that hangs in its handler */

static sem_t parked;

static void park(void *context)
{
    (void)context;
    sem_post(&parked);
    for (;;)
        pause();
}

/* A source of its own, and not an alarm, since the cleanup waits for alarms that are running. */
void sf_interrupts_stop(void)
{
    sem_init(&parked, 0, 0);
    struct rte_intr_handle *always_ready = rte_intr_instance_alloc(RTE_INTR_INSTANCE_F_PRIVATE);
    bool is_registered = rte_intr_type_set(always_ready, RTE_INTR_HANDLE_EXT) == 0 &&
                         rte_intr_fd_set(always_ready, eventfd(1, EFD_CLOEXEC)) == 0 &&
                         rte_intr_callback_register(always_ready, park, NULL) == 0;
    rte_intr_instance_free(always_ready); /* DPDK keeps a copy */

    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += PATIENCE_SECONDS;
    while (is_registered && sem_timedwait(&parked, &deadline) != 0 && errno == EINTR)
        continue;
}
