/* Linked into a copy of `sunflower`: notes the most CPU time that the control thread has spent
 * between two turns of the slow path, which the link checks share. The note is the file
 * `longest-turn`, which turns.py reads and clears. */
#include <fcntl.h>
#include <linux/perf_event.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "control/slowpath/slowpath.h"
#include "dataplane/clock.h"

#define TICK_NS 500'000

struct note {
    uint64_t stalls_aside_ns, with_stalls_ns;
};

typeof(sf_slowpath_poll) __real_sf_slowpath_poll, __wrap_sf_slowpath_poll;

/* While a hypervisor holds the CPU, Linux may charge the time to the thread. A timer tells the two
 * apart: it interrupts the thread's own work at every tick, also in a system call, but only once
 * after a stall. Returns the head of the ring in which perf notes each interrupt, or NULL if this
 * user may not have one. */
static const volatile __u64 *start_ticks(void)
{
    struct perf_event_attr timer = {.type = PERF_TYPE_SOFTWARE,
                                    .size = sizeof(timer),
                                    .config = PERF_COUNT_SW_CPU_CLOCK,
                                    .sample_period = TICK_NS};
    int fd = (int)syscall(SYS_perf_event_open, &timer, 0, -1, -1, PERF_FLAG_FD_CLOEXEC);
    /* A ring that is only read is overwritten, and so never fills. */
    struct perf_event_mmap_page *ring = mmap(NULL, 2 * getpagesize(), PROT_READ, MAP_SHARED, fd, 0);
    return ring == MAP_FAILED ? NULL : &ring->data_head;
}

void __wrap_sf_slowpath_poll(struct sf_slowpath *slowpath, uint64_t now_ns)
{
    static volatile struct note *longest;
    static const volatile __u64 *head;
    static uint64_t last_used, last_ticks;
    struct timespec clock;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &clock);
    uint64_t used = (uint64_t)clock.tv_sec * SF_NS_PER_SECOND + (uint64_t)clock.tv_nsec;
    uint64_t ticks = head ? *head / sizeof(struct perf_event_header) : 0;
    if (!longest) {
        head = start_ticks();
        longest = mmap(NULL, sizeof(*longest), PROT_READ | PROT_WRITE, MAP_SHARED,
                       open("longest-turn", O_RDWR | O_CLOEXEC), 0);
        if (longest == MAP_FAILED)
            abort();
    } else {
        uint64_t gap = used - last_used;
        uint64_t own = head ? RTE_MIN(gap, (ticks - last_ticks + 1) * TICK_NS) : gap;
        longest->stalls_aside_ns = RTE_MAX(own, longest->stalls_aside_ns);
        longest->with_stalls_ns = RTE_MAX(gap, longest->with_stalls_ns);
    }
    last_used = used;
    last_ticks = ticks;
    __real_sf_slowpath_poll(slowpath, now_ns);
}
