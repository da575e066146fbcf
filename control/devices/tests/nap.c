/* Preloaded into the routers of tests that run side by side, so that an idle worker sleeps.
 *
 * Otherwise each would spin on a core, and starve the other tests and the compiler. Tests that
 * judge time run alone, and without it. */
#include "control/devices/tests/nap.h"

#include <dlfcn.h>
#include <errno.h>
#include <signal.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

#include <rte_ethdev.h>
#include <rte_launch.h>

#define POLLS_BEFORE_NAPS 4096
#define POLLS_BETWEEN_NAPS 64 /* at least one of each device */
#define NAP_NS 1'000'000
#define AWAKE_NS 100'000 /* between the naps of a worker that has nothing to poll */

struct launch {
    lcore_function_t *function;
    void *argument;
};

static thread_local timer_t timer;
static thread_local volatile sig_atomic_t has_polled;

static void nap(void)
{
    nanosleep(&(struct timespec){.tv_nsec = NAP_NS}, NULL);
}

static void stay_awake(void)
{
    timer_settime(timer, 0, &(struct itimerspec){.it_value.tv_nsec = AWAKE_NS}, NULL);
}

static void nap_until_first_poll(int signal)
{
    (void)signal;
    if (has_polled)
        return;
    int saved = errno;
    nap();
    stay_awake();
    errno = saved;
}

/* Until it has a device, a worker calls nothing of ours, so a timer has to interrupt it. */
static int run_worker(void *argument)
{
    const struct launch *launch = argument;
    struct sigaction action = {.sa_handler = nap_until_first_poll, .sa_flags = SA_RESTART};
    struct sigevent event = {
        .sigev_notify = SIGEV_THREAD_ID, .sigev_signo = SIGRTMAX, ._sigev_un._tid = gettid()};
    sigaction(SIGRTMAX, &action, NULL);
    timer_create(CLOCK_MONOTONIC, &event, &timer);
    stay_awake();
    int status = launch->function(launch->argument);
    timer_delete(timer);
    return status;
}

int rte_eal_remote_launch(lcore_function_t *f, void *arg, unsigned worker_id)
{
    static struct launch launches[RTE_MAX_LCORE];
    typeof(rte_eal_remote_launch) *launch = dlsym(RTLD_NEXT, "rte_eal_remote_launch");
    launches[worker_id] = (struct launch){f, arg};
    return launch(run_worker, &launches[worker_id], worker_id);
}

/* The check before a restart gives way to all else on its CPU, where other tests would starve it.
 */
int setpriority(__priority_which_t which, id_t who, int prio)
{
    (void)which, (void)who, (void)prio;
    return 0;
}

void nap_if_idle(unsigned received)
{
    static thread_local unsigned empty_polls;
    has_polled = true;
    empty_polls = received ? 0 : empty_polls + 1;
    if (empty_polls < POLLS_BEFORE_NAPS)
        return;
    empty_polls -= POLLS_BETWEEN_NAPS;
    nap();
}

static uint16_t after_receiving(uint16_t ethdev, uint16_t queue, struct rte_mbuf **packets,
                                uint16_t count, uint16_t most, void *context)
{
    (void)ethdev, (void)queue, (void)packets, (void)most, (void)context;
    nap_if_idle(count);
    return count;
}

/* DPDK keeps a queue's callback even when its ethdev goes to another device. */
int rte_eth_dev_start(uint16_t port_id)
{
    static bool has_callback[RTE_MAX_ETHPORTS][RTE_MAX_QUEUES_PER_PORT];
    typeof(rte_eth_add_rx_callback) *add = dlsym(RTLD_NEXT, "rte_eth_add_rx_callback");
    typeof(rte_eth_dev_info_get) *describe = dlsym(RTLD_NEXT, "rte_eth_dev_info_get");
    typeof(rte_eth_dev_start) *start = dlsym(RTLD_NEXT, "rte_eth_dev_start");
    struct rte_eth_dev_info info;
    if (describe(port_id, &info) == 0)
        for (unsigned queue = 0; queue < info.nb_rx_queues; queue++)
            if (!has_callback[port_id][queue])
                has_callback[port_id][queue] = add(port_id, queue, after_receiving, NULL) != NULL;
    return start(port_id);
}
