/* Every scheme against a naive map. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#include <cmocka.h>

#include "tables/study/scheme.h"

#define UNIVERSE 512
#define STEPS 40000
#define STEPS_BETWEEN_SWEEPS 200

/* Keys are numbers below UNIVERSE, so the naive map is an array. */
static uint32_t naive[UNIVERSE];

static void assert_agrees(const struct operations *operations, const void *table)
{
    for (uint32_t key = 0; key < UNIVERSE; key++) {
        assert_int_equal(operations->get(table, key).value, naive[key]);
        if (operations->get_uncounted)
            assert_int_equal(operations->get_uncounted(table, key).value, naive[key]);
    }
}

static void check_static(const struct scheme *scheme, const struct setup *setup)
{
    struct entry entries[UNIVERSE];
    uint32_t count = 0;
    for (uint32_t key = 0; key < UNIVERSE; key++)
        if (naive[key] != SF_NO_VALUE)
            entries[count++] = (struct entry){key, naive[key]};
    void *table = scheme->operations->create(setup, scheme->parameters);
    scheme->operations->build(table, entries, count);
    assert_agrees(scheme->operations, table);
    scheme->operations->destroy(table);
}

/* Puts and removes at random, with about a third of the keys present. Returns the puts refused. */
static unsigned churn(const struct scheme *scheme, uint32_t slots, unsigned steps)
{
    const struct operations *operations = scheme->operations;
    struct setup setup = {slots, slots, 1, &hash_families[FAMILY_MIXER]};
    void *table = operations->build ? NULL : operations->create(&setup, scheme->parameters);
    uint64_t random = 2;
    unsigned refused = 0;
    for (uint32_t key = 0; key < UNIVERSE; key++)
        naive[key] = SF_NO_VALUE;

    for (uint32_t step = 1; step <= steps; step++) {
        uint32_t key = sf_random_below(&random, UNIVERSE);
        if (sf_random_below(&random, 3)) {
            if (table)
                assert_int_equal(operations->remove(table, key), naive[key] != SF_NO_VALUE);
            naive[key] = SF_NO_VALUE;
        } else if (!table || operations->put(table, (struct entry){key, step})) {
            naive[key] = step;
        } else {
            assert_int_equal(naive[key], SF_NO_VALUE);
            refused++;
        }
        if (step % STEPS_BETWEEN_SWEEPS == 0 && table)
            assert_agrees(operations, table);
        else if (step % STEPS_BETWEEN_SWEEPS == 0)
            check_static(scheme, &setup);
    }
    if (table)
        operations->destroy(table);
    return refused;
}

/* With room for every key none is refused. With too little, chaining grows and the static scheme
 * makes bigger groups; the rest must refuse keys without losing any. */
static void agrees_with_a_naive_map(void **state)
{
    const struct scheme *scheme = *state;
    assert_int_equal(churn(scheme, UNIVERSE, STEPS), 0);
    bool has_no_limit =
        scheme->operations == chaining_scheme.operations || scheme == &perfect_scheme;
    assert_int_equal(churn(scheme, UNIVERSE / 4, STEPS / 10) == 0, has_no_limit);
}

int main(void)
{
    struct CMUnitTest tests[SCHEME_COUNT + 1];
    for (size_t i = 0; i <= SCHEME_COUNT; i++) {
        const struct scheme *scheme = i < SCHEME_COUNT ? schemes[i] : &cuckoo_bucketed_scheme;
        tests[i] = (struct CMUnitTest){scheme->name, agrees_with_a_naive_map,
                                       .initial_state = (void *)scheme};
    }
    return cmocka_run_group_tests(tests, NULL, NULL);
}
