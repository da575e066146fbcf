/* The memory that every scheme keeps its slots in. */
#include "tables/study/scheme.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "tables/bench/report.h"

void *allocate(size_t count, size_t size)
{
    size_t unit = count * size >= SF_HUGE_PAGE / 2 ? SF_HUGE_PAGE : SF_CACHE_LINE;
    size_t bytes = (count * size + unit - 1) / unit * unit;
    void *memory = must(aligned_alloc(unit, bytes ? bytes : unit));
    if (unit == SF_HUGE_PAGE)
        madvise(memory, bytes, MADV_HUGEPAGE);
    return memset(memory, 0, bytes);
}

struct entry *allocate_empty_slots(size_t count)
{
    struct entry *slots = allocate(count, sizeof(*slots));
    for (size_t i = 0; i < count; i++)
        slots[i].value = SF_NO_VALUE;
    return slots;
}
