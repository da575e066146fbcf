#include "tables/study/scheme.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "tables/bench/report.h"

const struct scheme *const schemes[SCHEME_COUNT] = {
    &direct_scheme,     &chaining_scheme,   &two_choice_scheme,     &linear_scheme,
    &robin_hood_scheme, &lcfs_scheme,       &ordered_scheme,        &quadratic_scheme,
    &double_scheme,     &multilevel_scheme, &cuckoo_classic_scheme, &cuckoo_3way_scheme,
    &perfect_scheme,    &bloom_scheme,      &sunflower_scheme,
};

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
