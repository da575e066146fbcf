/* What the tests of the tables share. */
#ifndef SF_TABLES_TESTS_SUPPORT_H
#define SF_TABLES_TESTS_SUPPORT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#include <cmocka.h>
#include <rte_rcu_qsbr.h>

#include "tables/cpu.h"
#include "tables/cuckoo/hash.h"

#define MOST_READERS 4

#define FOR_EACH_WIDTH(width) \
    for (enum sf_key_width width = SF_KEY_32; (width) <= SF_KEY_128; (width) *= 4)

/* Distinct for each `n`. Wide keys share their halves with many others, as real addresses do, so a
 * slot that is half overwritten looks like some third key. */
static inline struct sf_key nth_key(enum sf_key_width width, uint32_t n)
{
    if (width == SF_KEY_128)
        return (struct sf_key){{n / 4, n % 4}};
    return (struct sf_key){{n, 0}};
}

static inline int put_nth(struct sf_cuckoo *table, enum sf_key_width width, uint32_t n,
                          uint32_t value)
{
    struct sf_key key = nth_key(width, n);
    return sf_cuckoo_put(table, &key, value);
}

static inline int remove_nth(struct sf_cuckoo *table, enum sf_key_width width, uint32_t n)
{
    struct sf_key key = nth_key(width, n);
    return sf_cuckoo_remove(table, &key);
}

static inline uint32_t get_nth(const struct sf_cuckoo *table, enum sf_key_width width, uint32_t n)
{
    struct sf_key key = nth_key(width, n);
    return sf_cuckoo_get(table, &key);
}

/* Gets the `count` keys from `first` on as one batch, which is not aligned. */
static inline void get_range(const struct sf_cuckoo *table, enum sf_key_width width, uint32_t first,
                             uint32_t count, uint32_t *values)
{
    char *keys = calloc(1 + (size_t)count, width);
    for (size_t i = 0; i < count; i++) {
        struct sf_key key = nth_key(width, first + i);
        memcpy(keys + 1 + i * width, &key, width);
    }
    sf_cuckoo_get_batch(table, keys + 1, values, count);
    free(keys);
}

/* All registered and offline. Released by free(). */
static inline struct rte_rcu_qsbr *create_readers(void)
{
    struct rte_rcu_qsbr *readers =
        aligned_alloc(RTE_CACHE_LINE_SIZE, rte_rcu_qsbr_get_memsize(MOST_READERS));
    rte_rcu_qsbr_init(readers, MOST_READERS);
    for (unsigned i = 0; i < MOST_READERS; i++)
        rte_rcu_qsbr_thread_register(readers, i);
    return readers;
}

/* Runs the tests on each code path that this processor has. */
static inline int run_on_every_path(const struct CMUnitTest *tests, size_t count)
{
    int failures = 0;
    for (int vector = sf_best_vector(); vector >= SF_SCALAR; vector--) {
        sf_vector_cap = vector;
        failures += _cmocka_run_group_tests(sf_vector_name(vector), tests, count, NULL, NULL);
    }
    return failures;
}

#endif
