/* Listings and searches that stop and go on while the table changes. */
#include "tables/fib_private.h"
#include "tables/tests/naive.h"
#include "tables/tests/support.h"

#define LASTING 1500
#define PASSING_HOP 1000

static struct sf_reclaimer *reclaimer;
static struct sf_fib *fib;
static struct naive lasting;
static uint64_t random_state;

static struct sf_prefix any_prefix(void)
{
    return clustered_prefix(sf_random_below(&random_state, 2) ? SF_IPV4 : SF_IPV6, &random_state);
}

static int start(void **state)
{
    (void)state;
    reclaimer = sf_reclaimer_create(NULL);
    fib = sf_fib_create(reclaimer, 1);
    for (lasting.count = 0; lasting.count < LASTING;) {
        struct sf_prefix prefix = any_prefix();
        uint16_t hop = 1 + sf_random_below(&random_state, PASSING_HOP - 1);
        assert_int_equal(change(fib, &prefix, hop), 0);
        naive_set(&lasting, &prefix, hop);
    }
    return 0;
}

static int stop(void **state)
{
    (void)state;
    sf_fib_destroy(fib);
    sf_reclaimer_destroy(reclaimer);
    return 0;
}

static void change_other_routes(void)
{
    for (unsigned i = 0; i < 20; i++) {
        struct sf_prefix prefix = any_prefix();
        if (!naive_get(&lasting, &prefix))
            change(fib, &prefix, i % 2 ? PASSING_HOP : SF_NO_HOP);
    }
}

static void cross_off(struct naive *expected, const struct sf_fib_route *route)
{
    assert_int_equal(naive_get(expected, &route->prefix), route->hop);
    naive_set(expected, &route->prefix, SF_NO_HOP);
}

static void a_listing_gives_each_lasting_route_once_and_in_order(void **state)
{
    (void)state;
    static struct naive expected;
    expected = lasting;
    struct sf_fib_cursor cursor = {0};
    struct sf_fib_route routes[7];
    struct sf_prefix previous = {0};
    for (unsigned count = 7; count == 7; change_other_routes()) {
        count = sf_fib_list(fib, &cursor, routes, 7);
        for (unsigned i = 0; i < count; previous = routes[i++].prefix) {
            int order = previous.address.family - routes[i].prefix.address.family;
            assert_true((order ? order : memcmp(&previous, &routes[i].prefix, sizeof(previous))) <
                        0);
            if (routes[i].hop != PASSING_HOP)
                cross_off(&expected, &routes[i]);
        }
    }
    assert_int_equal(expected.count, 0);
}

static void a_search_gives_each_route_with_a_wanted_hop_once(void **state)
{
    (void)state;
    for (unsigned stride = 3; stride < PASSING_HOP; stride *= 6) {
        static struct naive expected;
        uint64_t hops[SF_HOP_SET_WORDS] = {0};
        for (unsigned hop = stride; hop < PASSING_HOP; hop += stride)
            hops[hop / 64] |= (uint64_t)1 << hop % 64;
        expected.count = 0;
        for (unsigned i = 0; i < lasting.count; i++)
            if (lasting.routes[i].hop % stride == 0)
                expected.routes[expected.count++] = lasting.routes[i];
        for (struct sf_fib_search search = {0}; !search.done; change_other_routes()) {
            struct sf_fib_route routes[3];
            for (unsigned count = sf_fib_search(fib, &search, hops, routes, 3); count-- > 0;)
                cross_off(&expected, &routes[count]);
        }
        assert_int_equal(expected.count, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_listing_gives_each_lasting_route_once_and_in_order),
        cmocka_unit_test(a_search_gives_each_route_with_a_wanted_hop_once),
    };
    return cmocka_run_group_tests(tests, start, stop);
}
