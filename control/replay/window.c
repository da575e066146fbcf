#include "control/replay/window.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#define UNPACED_WINDOW 1024
#define LEAST_PACED_WINDOW 65536
/* The control thread may be away for this long, as when it rebuilds a table. */
#define CUSHION_SECONDS 1.0

static double memory_of_container(void)
{
    char text[32] = "";
    FILE *file = fopen("/sys/fs/cgroup/memory.max", "re");
    double bytes = file && fgets(text, sizeof(text), file) ? strtod(text, NULL) : 0;
    if (file)
        fclose(file);
    return bytes > 0 ? bytes : INFINITY;
}

static double packets_affordable(const struct sf_survey *survey, size_t most_memory)
{
    double machine = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    double bytes = fmin((double)most_memory, fmin(machine, memory_of_container()) / 4);
    /* A ring of descriptors is rounded up to a power of two. */
    return bytes / ((double)survey->stored_bytes / (double)survey->packets +
                    2 * sizeof(struct sf_replay_packet));
}

/* A pass reads at about half the survey's speed, since it also collects results. Whatever it cannot
 * read in time must be read beforehand. */
static double packets_needed(const struct sf_survey *survey)
{
    double packets = (double)survey->packets, due_ns = fmax((double)survey->last_due_ns, 1);
    double unread = fmax(0, 1 - due_ns / (2 * (double)survey->reading_ns));
    return fmax(LEAST_PACED_WINDOW, packets * (unread + CUSHION_SECONDS * 1e9 / due_ns));
}

uint64_t sf_window_size(const struct sf_survey *survey, const struct sf_replay_plan *plan)
{
    if (!plan->settings.rate && !plan->settings.find_rate)
        return UNPACED_WINDOW;
    double whole = (double)(survey->packets + SF_BURST_SIZE);
    double size = fmin(packets_needed(survey), packets_affordable(survey, plan->most_memory));
    return (uint64_t)fmax(UNPACED_WINDOW, fmin(size, whole));
}
