/* The cuckoo table with one thread. */
#include <errno.h>

#include "tables/cuckoo/table.h"
#include "tables/tests/support.h"

#define UNIVERSE 5000

static struct sf_reclaimer *reclaimer;
static enum sf_vector highest;

struct census {
    enum sf_key_width width;
    uint32_t values[UNIVERSE];
};

static int note(void *context, const void *bytes, uint32_t value)
{
    struct census *census = context;
    struct sf_key key = sf_key_at(census->width, bytes, 0);
    uint64_t n = census->width == SF_KEY_128 ? 4 * key.words[0] + key.words[1] : key.words[0];
    assert_in_range(n, 0, UNIVERSE - 1);
    assert_int_equal(census->values[n], SF_NO_VALUE);
    census->values[n] = value;
    return 0;
}

static void assert_holds(const struct sf_cuckoo *table, enum sf_key_width width,
                         const uint32_t expected[UNIVERSE], unsigned batch)
{
    struct census census = {.width = width};
    size_t keys = 0;
    for (uint32_t n = 0; n < UNIVERSE; n++) {
        assert_int_equal(get_nth(table, width, n), expected[n]);
        keys += expected[n] != SF_NO_VALUE;
    }
    assert_int_equal(sf_cuckoo_stats(table).keys, keys);

    for (uint32_t n = 0; n < UNIVERSE; n += batch)
        get_range(table, width, n, RTE_MIN(batch, UNIVERSE - n), census.values + n);
    assert_memory_equal(census.values, expected, sizeof(census.values));

    memset(census.values, 0xff, sizeof(census.values));
    sf_cuckoo_walk(table, note, &census);
    assert_memory_equal(census.values, expected, sizeof(census.values));
}

/* The share of puts rises and falls, so that the table grows and shrinks. */
static void random_changes_agree_with_an_array(void **state)
{
    (void)state;
    FOR_EACH_WIDTH(width) {
        struct sf_cuckoo *table = sf_cuckoo_create(width, reclaimer, 1);
        uint32_t expected[UNIVERSE];
        memset(expected, 0xff, sizeof(expected));
        uint64_t random = 2;
        for (unsigned round = 0; round < 140; round++) {
            for (unsigned step = 0; step < UNIVERSE / 2; step++) {
                uint32_t n = sf_random_below(&random, UNIVERSE);
                if (sf_random_below(&random, 100) < (round / 10 % 2 ? 3 : 90)) {
                    expected[n] = sf_random_below(&random, SF_NO_VALUE);
                    assert_int_equal(put_nth(table, width, n, expected[n]), 0);
                } else {
                    assert_int_equal(remove_nth(table, width, n),
                                     expected[n] == SF_NO_VALUE ? -ENOENT : 0);
                    expected[n] = SF_NO_VALUE;
                }
            }
            assert_holds(table, width, expected, round + 1);
        }
        assert_true(sf_cuckoo_stats(table).rehashes > 30);
        sf_cuckoo_destroy(table);
    }
}

static void no_key_is_special(void **state)
{
    (void)state;
    const struct sf_key keys[] = {{{0, 0}}, {{UINT64_MAX, UINT64_MAX}}, {{1, 0}}, {{1U << 31, 0}}};
    const uint32_t values[] = {0, 1, SF_NO_VALUE - 1};
    for (unsigned i = 0; i < 2 * RTE_DIM(keys) * RTE_DIM(values); i++) {
        struct sf_cuckoo *table = sf_cuckoo_create(i % 2 ? SF_KEY_128 : SF_KEY_32, reclaimer, 1);
        const struct sf_key *key = &keys[i / 2 % RTE_DIM(keys)];
        uint32_t value = values[i / 2 / RTE_DIM(keys)];
        assert_int_equal(sf_cuckoo_put(table, key, SF_NO_VALUE), -EINVAL);
        assert_int_equal(sf_cuckoo_remove(table, key), -ENOENT);
        assert_int_equal(sf_cuckoo_put(table, key, value), 0);
        for (const struct sf_key *other = keys; other < keys + RTE_DIM(keys); other++) {
            uint32_t batched;
            sf_cuckoo_get_batch(table, other, &batched, 1);
            assert_int_equal(batched, other == key ? value : SF_NO_VALUE);
            assert_int_equal(sf_cuckoo_get(table, other), batched);
        }
        sf_cuckoo_destroy(table);
    }
    assert_null(sf_cuckoo_create((enum sf_key_width)5, reclaimer, 1));
}

static int stop_at_seven(void *visits, const void *key, uint32_t value)
{
    (void)key, (void)value;
    return ++*(int *)visits == 7 ? -7 : 0;
}

static void a_walk_can_be_stopped(void **state)
{
    (void)state;
    struct sf_cuckoo *table = sf_cuckoo_create(SF_KEY_32, reclaimer, 1);
    for (uint32_t n = 0; n < 100; n++)
        put_nth(table, SF_KEY_32, n, n);
    int visits = 0;
    assert_int_equal(sf_cuckoo_walk(table, stop_at_seven, &visits), -7);
    assert_int_equal(visits, 7);
    sf_cuckoo_destroy(table);
}

static int copy_key(void *copy, const void *key, uint32_t value)
{
    return sf_cuckoo_put(copy, key, value);
}

/* A walk gives the keys in the order of their hashes, which the copy begins by sharing. */
static void a_copy_with_the_same_seed_is_no_larger(void **state)
{
    (void)state;
    struct sf_cuckoo *table = sf_cuckoo_create(SF_KEY_32, reclaimer, 1);
    struct sf_cuckoo *copy = sf_cuckoo_create(SF_KEY_32, reclaimer, 1);
    for (uint32_t n = 0; n < 50000; n++)
        put_nth(table, SF_KEY_32, n, n);
    assert_int_equal(sf_cuckoo_walk(table, copy_key, copy), 0);
    /* A table that has just grown is 85% / 1.5 full. */
    assert_in_range(sf_cuckoo_stats(copy).slots, 50000, 50000 * 150 / 85);
    assert_in_range(sf_cuckoo_stats(copy).rehashes, 1, sf_cuckoo_stats(table).rehashes + 5);
    sf_cuckoo_destroy(table);
    sf_cuckoo_destroy(copy);
}

static uint64_t hash_of_zero(uint64_t seed, unsigned rehashes)
{
    struct sf_cuckoo *table = sf_cuckoo_create(SF_KEY_32, reclaimer, seed);
    while (rehashes--)
        sf_cuckoo_rebuild(table, 1, true);
    uint64_t hash = sf_first_hash(&SF_LOAD(&table->array)->shape, SF_KEY_32, (struct sf_key){{0}});
    sf_cuckoo_destroy(table);
    return hash;
}

static void functions_are_drawn_at_random_unless_seeded(void **state)
{
    (void)state;
    assert_int_not_equal(hash_of_zero(0, 0), hash_of_zero(0, 0));
    assert_int_not_equal(hash_of_zero(5, 1), hash_of_zero(6, 1));
    assert_int_not_equal(hash_of_zero(5, 1), hash_of_zero(5, 2));
    assert_int_equal(hash_of_zero(5, 2), hash_of_zero(5, 2));
}

static void the_vector_path_is_used_where_it_can_be(void **state)
{
    (void)state;
    struct sf_cuckoo *table = sf_cuckoo_create(SF_KEY_32, reclaimer, 1);
    assert_int_equal(SF_LOAD(&table->array)->vector, sf_vector_cap);
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512vl"))
        assert_int_equal(highest, SF_AVX512);
    else
        assert_int_equal(highest, __builtin_cpu_supports("avx2") ? SF_AVX2 : SF_SCALAR);
#endif
    sf_cuckoo_destroy(table);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_changes_agree_with_an_array),
        cmocka_unit_test(no_key_is_special),
        cmocka_unit_test(a_walk_can_be_stopped),
        cmocka_unit_test(a_copy_with_the_same_seed_is_no_larger),
        cmocka_unit_test(functions_are_drawn_at_random_unless_seeded),
        cmocka_unit_test(the_vector_path_is_used_where_it_can_be),
    };
    reclaimer = sf_reclaimer_create(NULL);
    highest = sf_best_vector();
    int failures = run_on_every_path(tests, RTE_DIM(tests));
    sf_reclaimer_destroy(reclaimer);
    return failures;
}
