#include "tables/cpu.h"

enum sf_vector sf_vector_cap = SF_AVX512;

static enum sf_vector processor_vector(void)
{
#ifdef __x86_64__
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi") ||
        !__builtin_cpu_supports("bmi2") || !__builtin_cpu_supports("popcnt"))
        return SF_SCALAR;
    if (!__builtin_cpu_supports("avx512f") || !__builtin_cpu_supports("avx512bw") ||
        !__builtin_cpu_supports("avx512dq") || !__builtin_cpu_supports("avx512vl"))
        return SF_AVX2;
    return SF_AVX512;
#else
    return SF_SCALAR;
#endif
}

enum sf_vector sf_best_vector(void)
{
    enum sf_vector best = processor_vector();
    return best < sf_vector_cap ? best : sf_vector_cap;
}

const char *sf_vector_name(enum sf_vector vector)
{
    static const char *const names[] = {"scalar", "AVX2", "AVX-512"};
    return names[vector];
}
