/* Tables large enough for every shortcut, alone and mixed with small ones. The judge is
 * sf_fib_match, which reads only the store, and which test_fib.c compares with a naive table. */
#include "tables/fib/shortcuts.h"
#include "tables/fib_private.h"
#include "tables/tests/naive.h"
#include "tables/tests/support.h"

#define MOST_ROUTES 120000
#define LONGEST_BURST 300
#define TABLES 16

static struct sf_reclaimer *reclaimer;
static struct sf_prefix routes[MOST_ROUTES];
static uint64_t random_state;

static unsigned below(unsigned limit)
{
    return sf_random_below(&random_state, limit);
}

/* One in `kinds` is the first, and one the last. */
static struct sf_address random_address_in(const struct sf_prefix *prefix, unsigned kinds)
{
    struct sf_address address = prefix->address, last = last_address(prefix);
    unsigned kind = below(kinds);
    for (unsigned i = 0; i < 16 && kind; i++)
        address.bytes[i] |= last.bytes[i] & (kind == 1 ? 0xff : below(256));
    return address;
}

/* As on the Internet, most are of one length and crowd into a few blocks. */
static struct sf_prefix random_route(enum sf_family family)
{
    static const char *const blocks[2][4] = {
        {"0.0.0.0/0", "192.0.0.0/3", "10.0.0.0/8", "198.18.0.0/15"},
        {"2000::/11", "3fff::/20", "2001:db8::/29", "ffff:ffff::/32"}};
    struct sf_prefix block = parse_prefix(blocks[family == SF_IPV6][below(4)]);
    struct sf_address address = random_address_in(&block, family == SF_IPV4 ? 40 : 4);
    unsigned usual = family == SF_IPV4 ? 24 : 48, kind = below(200);
    return sf_prefix_of(&address, kind == 0   ? 9 + below(sf_family_bits(family) - 8)
                                  : kind == 1 ? sf_family_bits(family)
                                  : kind < 40 ? usual - below(8)
                                              : usual);
}

/* In bursts of many sizes, so that every position meets every kind of route. */
static void check_lookups(struct sf_fib *const *fibs, unsigned tables, unsigned route_count,
                          unsigned bursts)
{
    for (unsigned burst = 0; burst < bursts; burst++) {
        const struct sf_fib *each[LONGEST_BURST];
        struct sf_address addresses[LONGEST_BURST];
        uint16_t hops[LONGEST_BURST + 1];
        unsigned count = burst % 50 ? 1 + burst % 40 : LONGEST_BURST, among = 1 + below(tables);
        for (unsigned i = 0; i < count; i++) {
            const struct sf_prefix *route = &routes[below(route_count)];
            struct sf_prefix around = sf_prefix_of(&route->address, route->length - below(3));
            addresses[i] = random_address_in(&around, 4);
            each[i] = fibs[below(among)];
        }
        hops[count] = UINT16_MAX;
        if (tables == 1)
            look_up(fibs[0], addresses, hops, count);
        else
            look_up_each(each, addresses, hops, count);
        for (unsigned i = 0; i < count; i++)
            assert_int_equal(hops[i], sf_fib_match(each[i], &addresses[i], NULL));
        assert_int_equal(hops[count], UINT16_MAX);
    }
}

static bool has_shortcuts(const struct sf_fib *fib, enum sf_family family)
{
    const struct sf_family_table *table = &fib->families[sf_family_index(family)];
    if (family == SF_IPV4)
        return SF_LOAD(&table->index) != &sf_no_index;
    return SF_LOAD(&table->ranges) && SF_LOAD(&table->ranges)->parts_missing == 0;
}

/* The last few hops are too large for the index's narrow cells. */
static void fill(struct sf_fib *fib, unsigned first, unsigned end)
{
    for (unsigned i = first; i < end; i++)
        assert_int_equal(
            change(fib, &routes[i], i + 500 < end ? 1 + below(100) : 1 + below(SF_MAX_HOP)), 0);
}

static void draw_routes(enum sf_family family, unsigned count)
{
    random_state = family;
    for (unsigned i = 0; i < count; i++)
        routes[i] = random_route(family);
}

static void shortcuts_follow_a_table_that_grows_and_shrinks(void **state)
{
    (void)state;
    for (enum sf_family family = SF_IPV4; family <= SF_IPV6; family += 2) {
        unsigned count = family == SF_IPV4 ? MOST_ROUTES : MOST_ROUTES / 3;
        struct sf_fib *fib = sf_fib_create(reclaimer, 1);
        draw_routes(family, count);
        fill(fib, 0, count);
        assert_true(has_shortcuts(fib, family));
        check_lookups(&fib, 1, count, 500);
        for (unsigned i = 0; i < count; i++) {
            change(fib, &routes[i], SF_NO_HOP);
            if (i % (count / 20))
                continue;
            struct sf_prefix wide = sf_prefix_of(&routes[i].address, i / (count / 20) * 7 % 20);
            assert_int_equal(change(fib, &wide, 7), 0);
            check_lookups(&fib, 1, count, 40);
            assert_int_equal(change(fib, &wide, SF_NO_HOP), 0);
        }
        assert_false(has_shortcuts(fib, family));
        assert_int_equal(sf_fib_stats(fib, family).routes, 0);
        sf_fib_destroy(fib);
    }
}

static void a_burst_may_mix_tables_of_every_size(void **state)
{
    (void)state;
    static const unsigned sizes[TABLES] = {MOST_ROUTES, MOST_ROUTES, 3000, 0, 1, 10, 100, 1000};
    for (enum sf_family family = SF_IPV4; family <= SF_IPV6; family += 2) {
        struct sf_fib *fibs[TABLES];
        draw_routes(family, MOST_ROUTES);
        for (unsigned i = 0; i < TABLES; i++) {
            fibs[i] = sf_fib_create(reclaimer, 1);
            fill(fibs[i], 0, family == SF_IPV4 ? sizes[i] : RTE_MIN(sizes[i], 10000U));
            assert_int_equal(
                change(fibs[i], &(struct sf_prefix){.address.family = family}, 200 + i), 0);
            assert_int_equal(has_shortcuts(fibs[i], family), i < 2);
        }
        check_lookups(fibs, TABLES, 2000, 1000);
        check_lookups(fibs + 2, TABLES - 2, 2000, 200);
        for (unsigned i = 0; i < TABLES; i++)
            sf_fib_destroy(fibs[i]);
    }
}

static void a_24_with_too_many_ranges_does_without_them_for_a_while(void **state)
{
    (void)state;
    const unsigned count = 30000, kept = 5000;
    struct sf_fib *fib = sf_fib_create(reclaimer, 1);
    for (unsigned i = 0; i < count; i++)
        routes[i] = (struct sf_prefix){{{0x20, 1, 0xd, 0xb8, i >> 7, i << 1}, SF_IPV6}, 48};
    fill(fib, 0, count);
    assert_int_equal(SF_LOAD(&fib->families[1].ranges)->parts_missing, 1);
    check_lookups(&fib, 1, count, 100);
    for (unsigned i = kept; i < count; i++)
        assert_int_equal(change(fib, &routes[i], SF_NO_HOP), 0);
    for (unsigned round = 0; round < 6; round++)
        fill(fib, 0, kept);
    assert_true(has_shortcuts(fib, SF_IPV6));
    check_lookups(&fib, 1, count, 100);
    sf_fib_destroy(fib);
}

static size_t lookup_kib(const struct sf_fib *fib, enum sf_family family)
{
    return sf_fib_stats(fib, family).lookup_bytes >> 10;
}

/* The /24s of 10.0.0.0/8, in a scattered order. */
static void draw_private_routes(unsigned count)
{
    for (unsigned i = 0, n = 0; i < count; i++, n += 40503)
        routes[i] = (struct sf_prefix){{{10, n >> 8, n}, SF_IPV4}, 24};
}

static void the_index_takes_memory_only_where_the_routes_are(void **state)
{
    (void)state;
    const unsigned count = 37000;
    struct sf_fib *fib = sf_fib_create(reclaimer, 1);
    for (unsigned byte = 100; byte < 200; byte++)
        assert_int_equal(change(fib, &(struct sf_prefix){{{byte, 1}, SF_IPV4}, 16}, 1), 0);
    draw_private_routes(count);
    for (unsigned i = 0; i < count; i++) {
        assert_int_equal(change(fib, &routes[i], 1 + i % 64), 0);
        assert_in_range(lookup_kib(fib, SF_IPV4), 0, 640);
    }
    assert_true(has_shortcuts(fib, SF_IPV4));
    check_lookups(&fib, 1, count, 100);
    sf_fib_destroy(fib);
}

/* Many hops, and many longer prefixes, come and go. The index stays, and ends as it began. */
static void the_index_follows_its_hops_both_ways(void **state)
{
    (void)state;
    static const unsigned hop_counts[] = {127, 800, SF_MAX_HOP, 127};
    const unsigned count = 20000;
    struct sf_fib *fib = sf_fib_create(reclaimer, 1);
    draw_private_routes(count);
    size_t first_kib = 0;
    for (unsigned round = 0; round < RTE_DIM(hop_counts); round++) {
        for (unsigned i = 0; i < count; i++) {
            struct sf_prefix longer = {routes[i].address, 25 + i % 8};
            assert_int_equal(change(fib, &routes[i], hop_counts[round] - i % hop_counts[round]), 0);
            if (round >= 2)
                assert_int_equal(change(fib, &longer, round == 2 ? 1 + i : SF_NO_HOP), 0);
            if (i % 500 == 0)
                check_lookups(&fib, 1, i + 1, 10);
        }
        assert_true(has_shortcuts(fib, SF_IPV4));
        assert_int_equal(fib->families[0].kept_index->wide, hop_counts[round] > 127);
        first_kib = first_kib ?: lookup_kib(fib, SF_IPV4);
    }
    assert_in_range(lookup_kib(fib, SF_IPV4), first_kib, first_kib + 8); /* the emptied hosts' */
    sf_fib_destroy(fib);
}

/* Subnets of a provider's block, as many to each /48 as a million would be in a /32. */
static void scattered_64s_take_a_few_bytes_each(void **state)
{
    (void)state;
    struct sf_fib *fib = sf_fib_create(reclaimer, 1);
    random_state = 1;
    for (unsigned i = 0; i < MOST_ROUTES; i++) {
        routes[i] = (struct sf_prefix){
            {{0x20, 1, 0xd, 0xb8, below(32), below(256), below(256), below(256)}, SF_IPV6}, 64};
        if (i % 100 == 0)
            routes[i] = sf_prefix_of(&routes[i].address, 44 + below(85));
    }
    fill(fib, 0, MOST_ROUTES);
    assert_in_range(lookup_kib(fib, SF_IPV6), 1, 7 << 10); /* in windows, 24 MiB */
    check_lookups(&fib, 1, MOST_ROUTES, 500);
    for (unsigned i = 0; i < MOST_ROUTES; i++) {
        change(fib, &routes[i], SF_NO_HOP);
        if (i % 10000 == 0)
            check_lookups(&fib, 1, MOST_ROUTES, 20);
    }
    assert_in_range(lookup_kib(fib, SF_IPV6), 0, 8);
    sf_fib_destroy(fib);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(shortcuts_follow_a_table_that_grows_and_shrinks),
        cmocka_unit_test(a_burst_may_mix_tables_of_every_size),
        cmocka_unit_test(the_index_takes_memory_only_where_the_routes_are),
        cmocka_unit_test(the_index_follows_its_hops_both_ways),
        cmocka_unit_test(scattered_64s_take_a_few_bytes_each),
        cmocka_unit_test(a_24_with_too_many_ranges_does_without_them_for_a_while),
    };
    reclaimer = sf_reclaimer_create(NULL);
    int failures = run_on_every_path(tests, RTE_DIM(tests));
    sf_reclaimer_destroy(reclaimer);
    return failures;
}
