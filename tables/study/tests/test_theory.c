/* Seeded measurements against the textbook formulas. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#include <cmocka.h>

#include "tables/study/key_sets.h"
#include "tables/study/probes.h"

#define SLOTS (1U << 16)
#define LOAD 0.5

#define assert_near(measured, expected, share) \
    assert_float_equal(measured, expected, (share) * (expected))

static uint32_t *keys;

static struct setup setup_at(double load)
{
    return (struct setup){SLOTS, load * SLOTS, 1, &hash_families[FAMILY_MIXER]};
}

static void *filled(const struct scheme *scheme, double load)
{
    struct setup setup = setup_at(load);
    void *table = fill(scheme, &setup, keys);
    assert_non_null(table);
    return table;
}

static struct probes probes_at(const struct scheme *scheme, double load)
{
    void *table = filled(scheme, load);
    struct probes probes = count_probes(scheme, table, keys, load * SLOTS, SLOTS);
    scheme->operations->destroy(table);
    return probes;
}

static void mean_probes_follow_the_formulas(void **state)
{
    (void)state;
    const double a = LOAD, linear_hit = (1 + 1 / (1 - a)) / 2;
    const double linear_miss = (1 + 1 / ((1 - a) * (1 - a))) / 2;
    const struct {
        const struct scheme *scheme;
        double hit, miss;
    } formulas[] = {
        {&chaining_scheme, 1 + a / 2, a},
        {&linear_scheme, linear_hit, linear_miss},
        {&lcfs_scheme, linear_hit, linear_miss},
        /* These two end a miss early, about where the key would have been. */
        {&robin_hood_scheme, linear_hit, 1 + a * linear_hit},
        {&ordered_scheme, linear_hit, linear_hit},
        {&quadratic_scheme, 1 - a / 2 - log(1 - a), 1 / (1 - a) - a - log(1 - a)},
        {&double_scheme, log(1 / (1 - a)) / a, 1 / (1 - a)},
    };
    for (size_t i = 0; i < sizeof(formulas) / sizeof(*formulas); i++) {
        struct probes probes = probes_at(formulas[i].scheme, LOAD);
        print_message("%s\n", formulas[i].scheme->name);
        assert_near(probes.hit, formulas[i].hit, 0.05);
        assert_near(probes.miss, formulas[i].miss, 0.05);
    }
}

static void policies_keep_the_mean_and_narrow_the_spread(void **state)
{
    (void)state;
    const struct scheme *const policies[] = {&linear_scheme, &lcfs_scheme, &robin_hood_scheme};
    struct probes hits[3];
    for (size_t i = 0; i < 3; i++) {
        void *table = filled(policies[i], 0.9);
        hits[i] = count_probes(policies[i], table, keys, setup_at(0.9).keys, 0);
        policies[i]->operations->destroy(table);
    }
    for (size_t i = 1; i < 3; i++) {
        assert_near(hits[i].hit, hits[0].hit, 1e-6);
        assert_true(hits[i].most < hits[i - 1].most);
    }
}

static void bounded_schemes_reach_their_bound_and_no_more(void **state)
{
    (void)state;
    assert_int_equal(probes_at(&perfect_scheme, LOAD).most, 2);
    assert_int_equal(probes_at(&cuckoo_classic_scheme, LOAD).most, 2);
    assert_int_equal(probes_at(&cuckoo_3way_scheme, 0.9).most, 3);
    assert_int_equal(probes_at(&sunflower_scheme, LOAD).most, 2);
    struct probes full = probes_at(&sunflower_scheme, 0.9);
    assert_int_equal(full.most, 2);
    assert_true(full.hit > 1 && full.hit < 1.5);
    assert_true(full.miss > 1 && full.miss < 1.1); /* the spill filter settles the rest */
}

static void the_product_is_measured_at_the_stated_load(void **state)
{
    (void)state;
    void *table = filled(&sunflower_scheme, 0.9);
    double buckets = (double)sunflower_scheme.operations->bytes(table) / SF_CACHE_LINE;
    assert_near(buckets * SF_NARROW_SLOTS, SLOTS, 0.001);
    sunflower_scheme.operations->destroy(table);
}

static void cuckoo_tables_fill_at_their_thresholds(void **state)
{
    (void)state;
    struct setup setup = setup_at(1);
    assert_near(load_when_full(&cuckoo_classic_scheme, &setup, keys), 0.5, 0.07);
    assert_near(load_when_full(&cuckoo_3way_scheme, &setup, keys), 0.91, 0.01);
    assert_near(bucketed_load_when_full(setup, keys), 0.99, 0.01);
    assert_near(load_when_full(&sunflower_scheme, &setup, keys), 0.99, 0.01);
}

static void two_choices_and_levels_grow_as_log_log(void **state)
{
    (void)state;
    double log_log = log2(log(SLOTS));
    void *table = filled(&two_choice_scheme, 1);
    assert_float_equal(longest_list(table), log_log, 1);
    two_choice_scheme.operations->destroy(table);
    assert_in_range(probes_at(&multilevel_scheme, LOAD).most, log_log, 3 * log_log);
}

/* The squares of the groups' sizes add up to n (1 + load). */
static void perfect_hashing_takes_linear_space(void **state)
{
    (void)state;
    void *table = filled(&perfect_scheme, LOAD);
    double words = SLOTS + SLOTS * LOAD * (1 + LOAD);
    assert_near(perfect_scheme.operations->bytes(table), 8 * words, 0.05);
    perfect_scheme.operations->destroy(table);
}

static void bloom_false_positives_follow_the_formula(void **state)
{
    (void)state;
    assert_int_equal(BLOOM_HASHES, lround(BLOOM_BITS_PER_KEY * log(2)));
    double expected = pow(1 - exp(-(double)BLOOM_HASHES / BLOOM_BITS_PER_KEY), BLOOM_HASHES);
    void *table = filled(&bloom_scheme, LOAD);
    assert_near(false_positive_rate(table, keys + SLOTS, 3 * SLOTS), expected, 0.10);
    bloom_scheme.operations->destroy(table);
}

static void chosen_keys_defeat_exactly_the_fixed_families(void **state)
{
    (void)state;
    enum {
        FEW_SLOTS = 2048
    };
    for (const struct hash_family *f = hash_families; f < hash_families + FAMILY_COUNT; f++) {
        uint32_t *chosen = chosen_keys(f, FEW_SLOTS, FEW_SLOTS);
        struct setup setup = {FEW_SLOTS, FEW_SLOTS, 1, f};
        void *table = fill(&chaining_scheme, &setup, chosen);
        double full = bucketed_load_when_full(setup, chosen);
        print_message("%s\n", f->name);
        assert_true(f->fixed ? longest_list(table) >= CHOSEN_CHAIN : longest_list(table) < 12);
        assert_true(f->fixed ? full < 0.1 : full > 0.95);
        chaining_scheme.operations->destroy(table);
        free(chosen);
    }
}

static void too_few_prefixes_are_made_up_without_repeats(void **state)
{
    (void)state;
    struct keys prefixes = {.width = SF_KEY_32};
    keys_add(&prefixes, &keys[0], 32); /* also the first that would be made up */
    keys_add(&prefixes, &(uint32_t){0}, 0);
    keys_add(&prefixes, &(uint32_t){0}, 8);
    uint32_t *made = prefix_keys(&prefixes, 100);
    assert_int_equal(made[0], 0);
    for (size_t i = 1; i < 100; i++)
        assert_true(made[i - 1] < made[i]);
    free(made);
    keys_free(&prefixes);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(mean_probes_follow_the_formulas),
        cmocka_unit_test(policies_keep_the_mean_and_narrow_the_spread),
        cmocka_unit_test(bounded_schemes_reach_their_bound_and_no_more),
        cmocka_unit_test(the_product_is_measured_at_the_stated_load),
        cmocka_unit_test(cuckoo_tables_fill_at_their_thresholds),
        cmocka_unit_test(two_choices_and_levels_grow_as_log_log),
        cmocka_unit_test(perfect_hashing_takes_linear_space),
        cmocka_unit_test(bloom_false_positives_follow_the_formula),
        cmocka_unit_test(chosen_keys_defeat_exactly_the_fixed_families),
        cmocka_unit_test(too_few_prefixes_are_made_up_without_repeats),
    };
    keys = random_keys(4 * SLOTS);
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    free(keys);
    return failures;
}
