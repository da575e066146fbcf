/* Linked into a copy of `sunflower`, so that end-to-end tests can see its checks fail. */
#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "dataplane/clock.h"
#include "tables/fib.h"

#define DELAY_NS 100000000

/* What a worker does on meeting a packet for 203.0.113.N. */
enum trap {
    ALWAYS_SLOW = 0xcb007101,
    ONCE_SLOW,
    ONCE_SLOW_AND_FAULTING,
    ONCE_ASLEEP,
    STUCK_WHILE_FILE_EXISTS,
};

typeof(sf_fib_lookup4) __real_sf_fib_lookup4, __wrap_sf_fib_lookup4;
typeof(fdatasync) __real_fdatasync, __wrap_fdatasync;
typeof(fsync) __real_fsync, __wrap_fsync;

static void spring(enum trap trap)
{
    static bool sprung;
    while (trap == STUCK_WHILE_FILE_EXISTS && access("stuck", F_OK) == 0)
        usleep(1000);
    if (sprung && trap != ALWAYS_SLOW)
        return;
    sprung = true;
    if (trap == ONCE_ASLEEP)
        usleep(1);
    if (trap == ONCE_SLOW_AND_FAULTING)
        *(volatile char *)mmap(NULL, 1, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) = 1;
    for (uint64_t until_ns = sf_now_ns() + DELAY_NS; sf_now_ns() < until_ns;)
        continue;
}

void __wrap_sf_fib_lookup4(const struct sf_fib *fib, const uint32_t *addresses, uint16_t *hops,
                           unsigned count)
{
    for (unsigned i = 0; i < count; i++)
        if (addresses[i] >= ALWAYS_SLOW && addresses[i] <= STUCK_WHILE_FILE_EXISTS)
            spring(addresses[i]);
    __real_sf_fib_lookup4(fib, addresses, hops, count);
}

static bool disk_is_broken(void)
{
    bool broken = access("broken-disk", F_OK) == 0;
    errno = EIO;
    return broken;
}

/* Waits while `request` exists, and makes `sign` to show that it does. */
static void be_slow(const char *request, const char *sign)
{
    if (access(request, F_OK) == 0)
        close(creat(sign, 0600));
    while (access(request, F_OK) == 0)
        usleep(1000);
}

int __wrap_fdatasync(int fd)
{
    be_slow("slow-fdatasync", "in-fdatasync");
    return disk_is_broken() ? -1 : __real_fdatasync(fd);
}

int __wrap_fsync(int fd)
{
    be_slow("slow-fsync", "in-fsync");
    return disk_is_broken() ? -1 : __real_fsync(fd);
}
