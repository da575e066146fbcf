/* The route table against a naive one, with one thread. */
#include <errno.h>

#include "tables/tests/naive.h"
#include "tables/tests/support.h"

static const enum sf_family families[] = {SF_IPV4, SF_IPV6};

static struct sf_reclaimer *reclaimer;
static struct sf_fib *fib;
static struct naive naive;

static void start(uint64_t seed)
{
    sf_fib_destroy(fib);
    fib = sf_fib_create(reclaimer, seed);
    naive.count = 0;
}

static void apply(struct sf_prefix prefix, uint16_t hop)
{
    bool is_absent = !hop && !naive_get(&naive, &prefix);
    assert_int_equal(change(fib, &prefix, hop), is_absent ? -ENOENT : 0);
    naive_set(&naive, &prefix, hop);
}

/* With few hops, children often have their parent's. With many, no narrow field may cut them. */
static void random_changes_agree_with_a_list(void **state)
{
    (void)state;
    static const unsigned hop_counts[] = {2, 100, 300, SF_MAX_HOP};
    for (uint64_t seed = 1; seed <= 2 * RTE_DIM(hop_counts); seed++) {
        enum sf_family family = families[seed % 2];
        uint64_t random = seed;
        start(seed);
        for (unsigned step = 1; step <= 3000; step++) {
            uint16_t hop = 1 + sf_random_below(&random, hop_counts[(seed - 1) / 2]);
            unsigned kind = sf_random_below(&random, 10);
            bool shrinking = step % 1000 > 600;
            if (naive.count == 0 || kind < (shrinking ? 2U : 7U))
                apply(clustered_prefix(family, &random), kind ? hop : SF_NO_HOP);
            else
                apply(naive.routes[sf_random_below(&random, naive.count)].prefix,
                      kind == 9 ? hop : SF_NO_HOP);
            if (step == (seed == 3 ? 1 : 1200))
                make_compact(fib);
            /* Shortcuts are built over routes that are there, and are dropped again. */
            if (step == 400 || step == 1400)
                change_ballast(fib, family, BALLAST, step == 400 ? 1 : SF_NO_HOP);
            if (step % 100 == 0 || naive.count < 20)
                assert_same_routes(fib, &naive, family);
        }
    }
}

/* A chain with a route of each length, added and removed from either end. That has the default
 * route first and last, and every parent going before and after its children. */
static void nested_routes_come_and_go_in_any_order(void **state)
{
    (void)state;
    for (unsigned variant = 0; variant < 24; variant += 1 + (variant >= 16)) {
        bool compact = variant >= 16;
        struct sf_prefix host = parse_prefix(variant & 1 || compact ? "2001:db8:aaaa:5555::a5/128"
                                                                    : "198.51.100.165/32");
        start(1);
        if (compact)
            make_compact(fib);
        for (unsigned removing = 0; removing < 2; removing++) {
            for (unsigned i = 0; i <= host.length; i++) {
                unsigned length = variant >> (1 + removing) & 1 ? i : host.length - i;
                uint16_t hop = variant & 8 ? 1 + length / 2 : 1 + length;
                apply(sf_prefix_of(&host.address, length), removing ? SF_NO_HOP : hop);
                if (host.length == 32 || i % 7 == 0 || i == host.length)
                    assert_same_routes(fib, &naive, host.address.family);
            }
        }
    }
}

static void a_child_with_its_parents_hop_is_a_route_of_its_own(void **state)
{
    (void)state;
    static const char *const pairs[][2] = {
        {"198.51.100.0/22", "198.51.100.0/24"}, {"198.51.100.0/25", "198.51.100.7/32"},
        {"198.0.0.0/8", "198.51.0.0/16"},       {"2001:db8::/41", "2001:db8:1::/48"},
        {"2001:db8::/121", "2001:db8::1/128"},
    };
    for (size_t i = 0; i < RTE_DIM(pairs); i++) {
        struct sf_prefix parent = parse_prefix(pairs[i][0]);
        start(1);
        apply(parent, 5);
        apply(parse_prefix(pairs[i][1]), 5);
        for (int hop = 6; hop >= 0; hop -= 6) {
            apply(parent, hop);
            assert_same_routes(fib, &naive, parent.address.family);
        }
    }
}

static void every_hop_number_survives(void **state)
{
    (void)state;
    static struct sf_address addresses[SF_MAX_HOP];
    static uint16_t hops[SF_MAX_HOP];
    for (size_t f = 0; f < 2; f++) {
        for (unsigned length = 16; length <= sf_family_bits(families[f]); length += 8) {
            start(1);
            for (unsigned i = 0; i < SF_MAX_HOP; i++) {
                addresses[i] = (struct sf_address){.family = families[f]};
                memcpy(addresses[i].bytes + length / 8 - 2, &(uint16_t){htobe16(i)}, 2);
                assert_int_equal(sf_fib_set(fib, &(struct sf_prefix){addresses[i], length}, i + 1),
                                 0);
            }
            look_up(fib, addresses, hops, SF_MAX_HOP);
            for (unsigned i = 0; i < SF_MAX_HOP; i++)
                assert_int_equal(hops[i], i + 1);
        }
    }
}

static void the_families_are_apart_and_bad_routes_are_refused(void **state)
{
    (void)state;
    start(1);
    struct sf_prefix all6 = parse_prefix("::/0"), net = parse_prefix("192.0.2.0/24");
    struct sf_prefix bad[] = {parse_prefix("192.0.2.1/24"),
                              parse_prefix("192.0.2.0/33"),
                              parse_prefix("2001:db8::/129"),
                              parse_prefix("2001:db8::1/127"),
                              {.length = 0}};
    for (size_t i = 0; i < RTE_DIM(bad); i++) {
        assert_int_equal(sf_fib_set(fib, &bad[i], 1), -EINVAL);
        assert_int_equal(sf_fib_remove(fib, &bad[i]), -ENOENT);
    }
    assert_int_equal(sf_fib_set(fib, &net, SF_NO_HOP), -EINVAL);
    assert_int_equal(sf_fib_set(fib, &net, SF_MAX_HOP + 1), -EINVAL);
    apply(all6, 9);
    uint16_t hop;
    look_up(fib, &net.address, &hop, 1);
    assert_int_equal(hop, SF_NO_HOP);
    assert_same_routes(fib, &naive, SF_IPV6);
}

static size_t bytes_of(enum sf_family family)
{
    struct sf_fib_stats stats = sf_fib_stats(fib, family);
    return stats.lookup_bytes + stats.store_bytes + sf_reclaimer_poll(reclaimer);
}

static struct sf_prefix scattered_prefix(enum sf_family family, uint64_t *random)
{
    uint64_t words[2] = {sf_random(random), sf_random(random)};
    struct sf_address address = sf_address_from(family, words);
    unsigned length = 16 + 8 * sf_random_below(random, sf_family_bits(family) / 8 - 1);
    return sf_prefix_of(&address, length - sf_random_below(random, 2));
}

static void memory_comes_back(void **state)
{
    (void)state;
    for (size_t f = 0; f < 2; f++) {
        start(1);
        size_t bytes[2];
        for (unsigned removing = 0; removing < 2; removing++) {
            uint64_t random = 1;
            for (unsigned i = 0; i < 100000; i++) {
                struct sf_prefix prefix = scattered_prefix(families[f], &random);
                change(fib, &prefix, removing ? SF_NO_HOP : 1 + i % 500);
            }
            bytes[removing] = bytes_of(families[f]);
        }
        assert_same_routes(fib, &naive, families[f]);
        assert_true(bytes[0] > 5 << 20);
        assert_true(bytes[1] < 1 << 20);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_changes_agree_with_a_list),
        cmocka_unit_test(nested_routes_come_and_go_in_any_order),
        cmocka_unit_test(a_child_with_its_parents_hop_is_a_route_of_its_own),
        cmocka_unit_test(every_hop_number_survives),
    };
    const struct CMUnitTest of_the_writer[] = {
        cmocka_unit_test(the_families_are_apart_and_bad_routes_are_refused),
        cmocka_unit_test(memory_comes_back),
    };
    reclaimer = sf_reclaimer_create(NULL);
    int failures = run_on_every_path(tests, RTE_DIM(tests));
    failures += cmocka_run_group_tests(of_the_writer, NULL, NULL);
    sf_fib_destroy(fib);
    sf_reclaimer_destroy(reclaimer);
    return failures;
}
