#include "control/commands/tests/allocation.h"

#include <errno.h>
#include <search.h>
#include <stdlib.h>
#include <sys/mman.h>

_Atomic long allocations_left = -1;

static bool may_allocate(void)
{
    if (allocations_left < 0)
        return true;
    if (allocations_left-- > 0)
        return true;
    errno = ENOMEM;
    return false;
}

#define WRAP(name, failure, parameters, arguments)                   \
    void *__real_##name parameters;                                  \
    void *__wrap_##name parameters;                                  \
    void *__wrap_##name parameters                                   \
    {                                                                \
        return may_allocate() ? __real_##name arguments : (failure); \
    }

WRAP(malloc, NULL, (size_t size), (size))
WRAP(calloc, NULL, (size_t count, size_t size), (count, size))
WRAP(realloc, NULL, (void *old, size_t size), (old, size))
WRAP(reallocarray, NULL, (void *old, size_t count, size_t size), (old, count, size))
WRAP(aligned_alloc, NULL, (size_t alignment, size_t size), (alignment, size))
WRAP(strdup, NULL, (const char *text), (text))
WRAP(tsearch, NULL, (const void *key, void **root, __compar_fn_t compare), (key, root, compare))
WRAP(mmap, MAP_FAILED, (void *at, size_t size, int access, int flags, int fd, off_t offset),
     (at, size, access, flags, fd, offset))
WRAP(mmap64, MAP_FAILED, (void *at, size_t size, int access, int flags, int fd, off_t offset),
     (at, size, access, flags, fd, offset))
