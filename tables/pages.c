#include "tables/pages.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define SMALL_PAGE 4096
#define MAP_2MB_PAGES (MAP_HUGETLB | 21 << MAP_HUGE_SHIFT)

static size_t round_up(size_t bytes, size_t unit)
{
    return (bytes + unit - 1) & ~(unit - 1);
}

static char *map(size_t bytes, int flags)
{
    char *memory =
        mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | flags, -1, 0);
    return memory == MAP_FAILED ? NULL : memory;
}

/* Transparent huge pages need an aligned range, so this maps too much and trims both ends. */
static char *map_transparent(size_t bytes)
{
    char *mapped = map(bytes + SF_HUGE_PAGE, 0);
    if (!mapped)
        return NULL;
    size_t head = -(uintptr_t)mapped % SF_HUGE_PAGE;
    char *memory = mapped + head;
    if (head)
        munmap(mapped, head);
    munmap(memory + bytes, SF_HUGE_PAGE - head);
    madvise(memory, bytes, MADV_HUGEPAGE);
    return memory;
}

size_t sf_pages_round(size_t bytes)
{
    bytes = round_up(bytes, SF_CACHE_LINE);
    return bytes < SF_HUGE_PAGE / 2 ? bytes : round_up(bytes, SF_HUGE_PAGE);
}

void *sf_pages_allocate(size_t bytes)
{
    bytes = sf_pages_round(bytes);
    if (bytes < SF_HUGE_PAGE) {
        void *memory = aligned_alloc(SF_CACHE_LINE, bytes);
        return memory ? memset(memory, 0, bytes) : NULL;
    }
    volatile char *memory = map(bytes, MAP_2MB_PAGES);
    if (!memory)
        memory = map_transparent(bytes);
    for (size_t offset = 0; memory && offset < bytes; offset += SMALL_PAGE)
        memory[offset] = 0;
    return (void *)memory;
}

void sf_pages_free(void *memory, size_t bytes)
{
    bytes = sf_pages_round(bytes);
    if (bytes < SF_HUGE_PAGE)
        free(memory);
    else if (memory)
        munmap(memory, bytes);
}
