/* Which code the gets of a new table run. */
#ifndef SF_CPU_H
#define SF_CPU_H

#include <stdbool.h>

/* Tests and benchmarks set this to run the portable code on any processor. */
extern bool sf_avx2_forbidden;

static inline bool sf_use_avx2(void)
{
#ifdef __x86_64__
    return !sf_avx2_forbidden && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
           __builtin_cpu_supports("bmi2");
#else
    return false;
#endif
}

#endif
