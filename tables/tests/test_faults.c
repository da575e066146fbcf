/* Memory that runs out, and readers that stall. */
#include <errno.h>

#include "tables/cuckoo/table.h"
#include "tables/tests/naive.h"
#include "tables/tests/support.h"

/* Allocations fail once this many more have succeeded; never, if it is negative. */
static long allowance = -1;
static unsigned refusals;

void *__real_sf_pages_take(size_t bytes);
void *__wrap_sf_pages_take(size_t bytes);

void *__wrap_sf_pages_take(size_t bytes)
{
    if (allowance == 0) {
        refusals++;
        return NULL;
    }
    allowance -= allowance > 0;
    return __real_sf_pages_take(bytes);
}

static void assert_has_first(const struct sf_cuckoo *table, enum sf_key_width width, uint32_t count)
{
    for (uint32_t n = 0; n <= count; n++)
        assert_int_equal(get_nth(table, width, n), n < count ? n % 1000 : SF_NO_VALUE);
    assert_int_equal(sf_cuckoo_stats(table).keys, count);
}

static void a_cuckoo_table_outlives_each_failed_allocation(void **state)
{
    (void)state;
    struct sf_reclaimer *reclaimer = sf_reclaimer_create(NULL);
    FOR_EACH_WIDTH(width) {
        struct sf_cuckoo *table = NULL;
        for (long allowed = 0; !table; allowed++) {
            allowance = allowed;
            table = sf_cuckoo_create(width, reclaimer, 1);
        }
        refusals = 0;
        for (uint32_t n = 0; n < 20000; n++) {
            allowance = 0;
            int error = put_nth(table, width, n, n % 1000);
            if (error) {
                assert_int_equal(error, -ENOMEM);
                assert_int_equal(put_nth(table, width, 0, 0), 0);
                assert_has_first(table, width, n);
                allowance = -1;
                assert_int_equal(put_nth(table, width, n, n % 1000), 0);
            }
        }
        assert_true(refusals > 10);
        allowance = 0;
        for (uint32_t n = 20000; n-- > 5;)
            assert_int_equal(remove_nth(table, width, n), 0);
        assert_has_first(table, width, 5);
        sf_cuckoo_destroy(table);
    }
    allowance = -1;
    sf_reclaimer_destroy(reclaimer);
}

static void a_route_table_outlives_each_failed_allocation(void **state)
{
    (void)state;
    struct sf_reclaimer *reclaimer = sf_reclaimer_create(NULL);
    for (enum sf_family family = SF_IPV4; family <= SF_IPV6; family += 2) {
        static struct naive naive;
        naive.count = refusals = 0;
        struct sf_fib *fib = NULL;
        for (long allowed = 0; !fib; allowed++) {
            allowance = allowed;
            fib = sf_fib_create(reclaimer, 1);
        }
        uint64_t random = 1;
        for (unsigned step = 0; step < 400; step++) {
            struct sf_prefix prefix = clustered_prefix(family, &random);
            if (step == 200)
                make_compact(fib);
            if (step % 2) { /* a /16 of its own */
                prefix.address.bytes[1] = step / 2;
                prefix = sf_prefix_of(&prefix.address, 23);
            }
            int error;
            for (long allowed = 0; allowance = allowed, (error = change(fib, &prefix, 1 + step));
                 allowed++) {
                assert_int_equal(error, -ENOMEM);
                assert_same_routes(fib, &naive, family);
            }
            naive_set(&naive, &prefix, 1 + step);
        }
        assert_true(refusals > 20);
        allowance = 0;
        while (naive.count > 0) {
            struct sf_prefix prefix = naive.routes[0].prefix;
            assert_int_equal(sf_fib_set(fib, &prefix, 7), 0);
            assert_int_equal(sf_fib_remove(fib, &prefix), 0);
            naive_set(&naive, &prefix, SF_NO_HOP);
            if (naive.count % 100 == 0)
                assert_same_routes(fib, &naive, family);
        }
        sf_fib_destroy(fib);
    }
    allowance = -1;
    sf_reclaimer_destroy(reclaimer);
}

static struct sf_prefix nth_prefix(enum sf_family family, unsigned n)
{
    if (family == SF_IPV4)
        return (struct sf_prefix){{{1 + (n >> 15), n >> 7, n << 1}, family}, 24};
    return (struct sf_prefix){{{0x20, n >> 12, n >> 11, 0, n >> 7, n << 1}, family}, 48};
}

static void assert_has_first_prefixes(const struct sf_fib *fib, enum sf_family family,
                                      unsigned count)
{
    for (unsigned first = 0; first <= count; first += 32) {
        struct sf_address addresses[32];
        uint16_t hops[32];
        for (unsigned i = 0; i < 32; i++)
            addresses[i] = nth_prefix(family, first + i).address;
        look_up(fib, addresses, hops, 32);
        for (unsigned n = first; n < first + 32; n++)
            assert_int_equal(hops[n - first], n < count ? 1 + n % 100 : SF_NO_HOP);
    }
}

/* Each change gets only the allocations that it cannot do without, and then up to `spare` more. */
static void lookups_do_without_the_shortcuts_that_find_no_memory(void **state)
{
    (void)state;
    struct sf_reclaimer *reclaimer = sf_reclaimer_create(NULL);
    for (unsigned variant = 0; variant < 6; variant++) {
        enum sf_family family = variant % 2 ? SF_IPV6 : SF_IPV4;
        unsigned count = family == SF_IPV4 ? BALLAST : BALLAST / 4, spare = variant / 2,
                 done_without = 0;
        allowance = -1;
        struct sf_fib *fib = sf_fib_create(reclaimer, 1);
        for (unsigned n = 0; n < count; n++) {
            struct sf_prefix prefix = nth_prefix(family, n);
            for (long allowed = 0; allowance = allowed + (n % 2 ? 0 : spare), refusals = 0,
                      change(fib, &prefix, 1 + n % 100);)
                allowed++;
            done_without += refusals > 0;
        }
        assert_true(done_without > 0);
        assert_has_first_prefixes(fib, family, count);
        allowance = 0;
        for (unsigned n = count; n-- > count / 2;) {
            struct sf_prefix prefix = nth_prefix(family, n);
            assert_int_equal(sf_fib_remove(fib, &prefix), 0);
        }
        assert_has_first_prefixes(fib, family, count / 2);
        sf_fib_destroy(fib);
    }
    allowance = -1;
    sf_reclaimer_destroy(reclaimer);
}

/* Each change retires a leaf of ranges, until the table does without them. */
static void a_stalled_reader_holds_up_bounded_ranges(void **state)
{
    (void)state;
    const unsigned count = 6000;
    struct rte_rcu_qsbr *readers = create_readers();
    struct sf_reclaimer *reclaimer = sf_reclaimer_create(readers);
    struct sf_fib *fib = sf_fib_create(reclaimer, 1);
    rte_rcu_qsbr_thread_online(readers, 0);
    for (unsigned round = 30; round-- > 0;) {
        for (unsigned n = 0; n < count; n++) {
            struct sf_prefix prefix = nth_prefix(SF_IPV6, n);
            assert_int_equal(change(fib, &prefix, 1 + (n + round) % 100), 0);
        }
    }
    assert_in_range(sf_fib_stats(fib, SF_IPV6).store_bytes, 60 << 20, 70 << 20);
    assert_has_first_prefixes(fib, SF_IPV6, count);

    rte_rcu_qsbr_thread_offline(readers, 0);
    struct sf_prefix prefix = nth_prefix(SF_IPV6, 0);
    for (unsigned i = 0; i < 2; i++)
        assert_int_equal(change(fib, &prefix, 1), 0);
    assert_in_range(sf_fib_stats(fib, SF_IPV6).store_bytes, 1, 4 << 20);
    sf_fib_destroy(fib);
    sf_reclaimer_destroy(reclaimer);
    free(readers);
}

/* Growing and shrinking, over and over, retires an array each time. */
static void a_stalled_reader_holds_up_bounded_memory(void **state)
{
    (void)state;
    const uint32_t keys = 400000;
    struct rte_rcu_qsbr *readers = create_readers();
    struct sf_reclaimer *reclaimer = sf_reclaimer_create(readers);
    struct sf_cuckoo *table = sf_cuckoo_create(SF_KEY_32, reclaimer, 1);
    rte_rcu_qsbr_thread_online(readers, 0);

    int error = 0;
    uint32_t count = 0;
    for (unsigned round = 0; round < 40 && !error; round++) {
        while (count > 0)
            assert_int_equal(remove_nth(table, SF_KEY_32, --count), 0);
        while (count < keys && !(error = put_nth(table, SF_KEY_32, count, count % 1000)))
            count++;
    }
    assert_int_equal(error, -EBUSY);
    assert_in_range(sf_reclaimer_poll(reclaimer), 1, 80 << 20);
    assert_false(sf_reclaimer_wait(reclaimer, 1));
    assert_has_first(table, SF_KEY_32, count);

    rte_rcu_qsbr_thread_offline(readers, 0);
    for (; count < 2 * keys; count++)
        assert_int_equal(put_nth(table, SF_KEY_32, count, count % 1000), 0);
    assert_int_equal(sf_reclaimer_poll(reclaimer), 0);
    assert_has_first(table, SF_KEY_32, count);

    sf_cuckoo_destroy(table);
    sf_reclaimer_destroy(reclaimer);
    free(readers);
}

/* Otherwise a reader could take a slot that was refilled for one that never changed. */
static void a_generation_never_comes_round_under_a_reader(void **state)
{
    (void)state;
    struct rte_rcu_qsbr *readers = create_readers();
    struct sf_reclaimer *reclaimer = sf_reclaimer_create(readers);
    struct sf_cuckoo *table = sf_cuckoo_create(SF_KEY_128, reclaimer, 1);
    for (unsigned stalled = 0; stalled < 2; stalled++) {
        if (stalled)
            rte_rcu_qsbr_thread_online(readers, 0);
        for (unsigned generation = 0; generation < SF_GENERATIONS; generation += 2) {
            assert_int_equal(put_nth(table, SF_KEY_128, 1, generation), 0);
            assert_int_equal(remove_nth(table, SF_KEY_128, 1), 0);
        }
        /* The writer's way past the reader is a new array. */
        assert_int_equal(sf_cuckoo_stats(table).rehashes, stalled);
    }
    sf_cuckoo_destroy(table);
    sf_reclaimer_destroy(reclaimer);
    free(readers);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cuckoo_table_outlives_each_failed_allocation),
        cmocka_unit_test(a_route_table_outlives_each_failed_allocation),
        cmocka_unit_test(lookups_do_without_the_shortcuts_that_find_no_memory),
        cmocka_unit_test(a_stalled_reader_holds_up_bounded_ranges),
        cmocka_unit_test(a_stalled_reader_holds_up_bounded_memory),
        cmocka_unit_test(a_generation_never_comes_round_under_a_reader),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
