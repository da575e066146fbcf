/* Which instructions the vector code may use: one choice for the whole program, made at run time.
 */
#ifndef SF_TABLES_CPU_H
#define SF_TABLES_CPU_H

/* Each level includes those before it. */
enum sf_vector {
    SF_SCALAR,
    SF_AVX2,
    SF_AVX512,
};

/* What a function of each level may use. */
#define SF_TARGET_AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))
#define SF_TARGET_AVX512 \
    __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,bmi,bmi2,popcnt")))

/* Tests and benchmarks lower this. It applies to what is created afterwards. */
extern enum sf_vector sf_vector_cap;

/* The highest level that the processor has and the cap allows. */
enum sf_vector sf_best_vector(void);

const char *sf_vector_name(enum sf_vector vector);

#endif
