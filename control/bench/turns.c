/* Linked into a copy of `sunflower`: notes the most CPU time that the control thread has spent
 * between two turns of the slow path, which the link checks share. The note is the first eight
 * bytes of the file `longest-turn`, in nanoseconds, and turns.py reads and clears it. */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>

#include "control/slowpath/slowpath.h"
#include "dataplane/clock.h"

typeof(sf_slowpath_poll) __real_sf_slowpath_poll, __wrap_sf_slowpath_poll;

void __wrap_sf_slowpath_poll(struct sf_slowpath *slowpath, uint64_t now_ns)
{
    static volatile uint64_t *longest;
    static uint64_t last;
    struct timespec used;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
    uint64_t now = (uint64_t)used.tv_sec * SF_NS_PER_SECOND + (uint64_t)used.tv_nsec;
    if (!longest) {
        longest = mmap(NULL, sizeof(*longest), PROT_READ | PROT_WRITE, MAP_SHARED,
                       open("longest-turn", O_RDWR | O_CLOEXEC), 0);
        if (longest == MAP_FAILED)
            abort();
    } else if (now - last > *longest) {
        *longest = now - last;
    }
    last = now;
    __real_sf_slowpath_poll(slowpath, now_ns);
}
