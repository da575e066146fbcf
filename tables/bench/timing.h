/* Timing on a machine whose speed drifts: contenders take turns, and the median turn counts. */
#ifndef SF_TABLES_BENCH_TIMING_H
#define SF_TABLES_BENCH_TIMING_H

#include <stddef.h>

#define MAX_ROUNDS 32

struct summary {
    double median;
    double spread; /* the interquartile range, as a fraction of the median */
};

struct runner {
    double (*run)(void *context); /* takes one turn, and returns what it measured */
    void *context;
    double samples[MAX_ROUNDS];
    struct summary result;
};

/* Monotonic. */
double seconds_now(void);

/* Sorts `samples`, of which there is at least one. */
struct summary summarize(double *samples, size_t count);

/* Gives each runner a turn in each of `rounds` rounds, at most MAX_ROUNDS, and sets its result. */
void race(struct runner *runners, size_t count, unsigned rounds);

#endif
