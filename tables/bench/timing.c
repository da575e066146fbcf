#include "tables/bench/timing.h"

#include <assert.h>
#include <stdlib.h>
#include <time.h>

double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static int compare_doubles(const void *left, const void *right)
{
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

struct summary summarize(double *samples, size_t count)
{
    qsort(samples, count, sizeof(*samples), compare_doubles);
    double median = (samples[(count - 1) / 2] + samples[count / 2]) / 2;
    double range = samples[count - 1 - count / 4] - samples[count / 4];
    return (struct summary){median, median > 0 ? range / median : 0};
}

void race(struct runner *runners, size_t count, unsigned rounds)
{
    assert(rounds >= 1 && rounds <= MAX_ROUNDS);
    for (unsigned round = 0; round < rounds; round++)
        for (size_t i = 0; i < count; i++)
            runners[i].samples[round] = runners[i].run(runners[i].context);
    for (size_t i = 0; i < count; i++)
        runners[i].result = summarize(runners[i].samples, rounds);
}
