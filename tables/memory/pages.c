#include "tables/memory/pages.h"

#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include <rte_common.h>

#include "tables/memory/poison.h"

#define RANGE_BYTES ((size_t)128 << 30)
#define FRAME_PAGES (SF_HUGE_PAGE / SF_PAGE)
#define FRAMES_IN_A_TRIM 8
#define MAP_2MB_PAGES (MAP_HUGETLB | 21 << MAP_HUGE_SHIFT)
#define NOWHERE SIZE_MAX

/* One huge page of the range. A block is either whole frames, or pages within one. */
struct frame {
    uint64_t taken[FRAME_PAGES / 64];
    uint16_t pages_taken;
    bool mapped;
};

char *sf_pages_base;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct frame frames[RANGE_BYTES / SF_HUGE_PAGE];
static size_t frame_count, frames_mapped, frames_in_use;
static size_t first_open; /* the frames before it are full */
static size_t mapped_end; /* the frames from it on are not mapped */

static char *map(char *at, size_t bytes, int access, int flags)
{
    flags |= MAP_PRIVATE | MAP_ANONYMOUS | (at ? MAP_FIXED : 0);
    char *memory = mmap(at, bytes, access, flags, -1, 0);
    return memory == MAP_FAILED ? NULL : memory;
}

/* A fixed mapping that fails can leave a hole in the range, so reserved pages are tried elsewhere
 * first. */
static bool map_huge(char *at, size_t bytes)
{
    const int access = PROT_READ | PROT_WRITE;
    char *probe = map(NULL, bytes, access, MAP_2MB_PAGES);
    if (probe && munmap(probe, bytes) == 0 && map(at, bytes, access, MAP_2MB_PAGES))
        return true;
    if (!map(at, bytes, access, 0))
        return false;
    madvise(at, bytes, MADV_HUGEPAGE);
    return true;
}

static bool map_frames(size_t first, size_t end)
{
    while (first < end) {
        size_t count = 0;
        while (first + count < end && !frames[first + count].mapped)
            count++;
        if (count && !map_huge(sf_pages_base + first * SF_HUGE_PAGE, count * SF_HUGE_PAGE))
            return false;
        for (size_t i = 0; i < count; i++)
            frames[first + i].mapped = true;
        frames_mapped += count;
        mapped_end = RTE_MAX(mapped_end, first + count);
        first += count + 1;
    }
    return true;
}

/* Takes pages that are free, or frees pages that are taken. */
static void flip(size_t first, size_t count, bool taking)
{
    for (size_t page = first, step; page < first + count; page += step) {
        struct frame *frame = &frames[page / FRAME_PAGES];
        step = RTE_MIN(first + count - page, 64 - page % 64);
        frames_in_use -= frame->pages_taken > 0;
        frame->taken[page % FRAME_PAGES / 64] ^= UINT64_MAX >> (64 - step) << page % 64;
        frame->pages_taken += taking ? step : -step;
        frames_in_use += frame->pages_taken > 0;
    }
    first_open = RTE_MIN(first_open, first / FRAME_PAGES);
    while (first_open < frame_count && frames[first_open].pages_taken == FRAME_PAGES)
        first_open++;
}

/* Addresses alone cost nothing, unless there is a limit on them. */
static bool reserve_range(void)
{
    struct rlimit limit = {RLIM_INFINITY, RLIM_INFINITY};
    getrlimit(RLIMIT_AS, &limit);
    size_t count = RTE_MIN(RANGE_BYTES, limit.rlim_cur / 2) / SF_HUGE_PAGE;
    for (; count > 0; count /= 2) {
        char *range = map(NULL, (count + 1) * SF_HUGE_PAGE, PROT_NONE, MAP_NORESERVE);
        if (range) {
            sf_pages_base = RTE_PTR_ALIGN_CEIL(range, SF_HUGE_PAGE);
            frame_count = count;
            flip(0, 1, true);
            return true;
        }
    }
    return false;
}

static size_t find_in_frame(const struct frame *frame, size_t count)
{
    for (size_t page = 0, run = 0; page < FRAME_PAGES; page++) {
        uint64_t taken = frame->taken[page / 64];
        run = taken >> page % 64 & 1 ? 0 : run + 1;
        if (run == count)
            return page + 1 - count;
        if (taken == UINT64_MAX)
            page += 63;
    }
    return NOWHERE;
}

/* The first place that fits, so that what is spare gathers at the end. */
static size_t find_pages(size_t count)
{
    for (size_t at = first_open, run = 0; at < frame_count; at++) {
        run = frames[at].pages_taken ? 0 : run + FRAME_PAGES;
        if (run >= count)
            return (at + 1) * FRAME_PAGES - run;
        if (frames[at].pages_taken + count > FRAME_PAGES)
            continue;
        size_t page = find_in_frame(&frames[at], count);
        if (page != NOWHERE)
            return at * FRAME_PAGES + page;
    }
    return NOWHERE;
}

bool sf_pages_start(void)
{
    pthread_mutex_lock(&lock);
    if ((sf_pages_base || reserve_range()) && !frames[0].mapped && map_frames(0, 1))
        memset(sf_pages_base, 0, SF_PAGE);
    bool started = frames[0].mapped;
    pthread_mutex_unlock(&lock);
    return started;
}

static char *take_pages(size_t count)
{
    size_t first = find_pages(count);
    if (first == NOWHERE || !map_frames(first / FRAME_PAGES, (first + count - 1) / FRAME_PAGES + 1))
        return NULL;
    flip(first, count, true);
    sf_unpoison(sf_pages_base + first * SF_PAGE, count * SF_PAGE);
    return sf_pages_base + first * SF_PAGE;
}

size_t sf_pages_round(size_t bytes)
{
    size_t unit = bytes < SF_PAGE ? SF_CACHE_LINE : SF_PAGE;
    bytes = RTE_ALIGN_CEIL(bytes, unit);
    return bytes < SF_HUGE_PAGE / 2 ? bytes : RTE_ALIGN_CEIL(bytes, SF_HUGE_PAGE);
}

void *sf_pages_take(size_t bytes)
{
    bytes = sf_pages_round(bytes);
    if (bytes < SF_PAGE)
        return aligned_alloc(SF_CACHE_LINE, bytes);
    if (!sf_pages_start())
        return NULL;
    pthread_mutex_lock(&lock);
    char *memory = take_pages(bytes / SF_PAGE);
    pthread_mutex_unlock(&lock);
    return memory;
}

void sf_pages_free(void *memory, size_t bytes)
{
    bytes = sf_pages_round(bytes);
    if (bytes < SF_PAGE || !memory) {
        free(memory);
        return;
    }
    sf_poison(memory, bytes);
    pthread_mutex_lock(&lock);
    flip(((char *)memory - sf_pages_base) / SF_PAGE, bytes / SF_PAGE, false);
    pthread_mutex_unlock(&lock);
}

/* Unmaps spare frames, the last first, until `keep` frames are mapped or `most` have gone. */
static void unmap_frames(size_t keep, size_t most)
{
    for (size_t at = mapped_end; most > 0 && frames_mapped > keep && at-- > 0;) {
        if (frames[at].mapped && !frames[at].pages_taken &&
            map(sf_pages_base + at * SF_HUGE_PAGE, SF_HUGE_PAGE, PROT_NONE, MAP_NORESERVE)) {
            frames[at].mapped = false;
            frames_mapped--;
            most--;
        }
    }
}

void sf_pages_trim(void)
{
    pthread_mutex_lock(&lock);
    unmap_frames(2 * frames_in_use + SF_SPARE_BYTES / SF_HUGE_PAGE, FRAMES_IN_A_TRIM);
    pthread_mutex_unlock(&lock);
}

void sf_pages_trim_all(void)
{
    pthread_mutex_lock(&lock);
    unmap_frames(frames_in_use, SIZE_MAX);
    pthread_mutex_unlock(&lock);
}
