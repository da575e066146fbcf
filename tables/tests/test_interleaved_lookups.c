/* Route lookups against a writer that is stopped and started between any two of their steps. */
#include "tables/fib/shortcuts.h"
#include "tables/tests/naive.h"
#include "tables/tests/support.h"
#include "tables/tests/turns.h"

#define CHANGES 1500
#define MOST_ROUTES 60
#define PROBES 24 /* enough for every vector path */

static struct scene {
    struct sf_fib *fib;
    struct naive naive;
    unsigned loads;
    uint64_t random;
    bool looking;

    /* The next change, which the writer makes while `pending` is set. */
    struct naive_route next;
    bool pending, over;
    int error;
} scene;

static void change_routes(void)
{
    for (; !scene.over; turns_yield()) {
        if (scene.pending)
            scene.error |= change(scene.fib, &scene.next.prefix, scene.next.hop);
        scene.pending = false;
    }
}

static void before_load(const void *place)
{
    (void)place;
    scene.loads++;
    if (scene.looking && scene.pending && sf_random_below(&scene.random, 16) == 0)
        turns_run_writer(
            1 << sf_random_below(&scene.random, 1 + sf_random_below(&scene.random, 12)));
}

static struct naive_route choose_change(enum sf_family family, uint16_t hop)
{
    unsigned count = scene.naive.count;
    if (sf_random_below(&scene.random, MOST_ROUTES) >= count)
        return (struct naive_route){clustered_prefix(family, &scene.random), hop};
    struct naive_route old = scene.naive.routes[sf_random_below(&scene.random, count)];
    return (struct naive_route){old.prefix, hop % 4 ? SF_NO_HOP : hop};
}

static void choose_probes(const struct sf_prefix *changing, struct sf_address *probes)
{
    probes[0] = changing->address;
    probes[1] = last_address(changing);
    for (unsigned i = 2; i < PROBES; i++) {
        probes[i] = clustered_address(changing->address.family, &scene.random);
        if (i % 2)
            memcpy(probes[i].bytes, changing->address.bytes, changing->length / 8);
    }
}

/* Returns how many lookups that began before the change had ended gave the new answer. */
static unsigned watch(const struct sf_address *probes, const uint16_t *before,
                      const uint16_t *after)
{
    const struct sf_fib *fibs[PROBES];
    for (unsigned i = 0; i < PROBES; i++)
        fibs[i] = scene.fib;
    unsigned early = 0;
    for (bool settled = !(scene.pending = true); !settled; turns_report()) {
        uint16_t hops[PROBES];
        settled = !scene.pending;
        if (sf_random_below(&scene.random, 4))
            look_up(scene.fib, probes, hops, PROBES);
        else
            look_up_each(fibs, probes, hops, PROBES);
        for (unsigned i = 0; i < PROBES; i++) {
            assert_true(hops[i] == after[i] || (hops[i] == before[i] && !settled));
            early += !settled && hops[i] != before[i];
        }
    }
    return early;
}

static unsigned watch_change(void)
{
    struct sf_address probes[PROBES];
    uint16_t before[PROBES], after[PROBES];
    choose_probes(&scene.next.prefix, probes);
    for (unsigned i = 0; i < PROBES; i++)
        before[i] = naive_match(&scene.naive, &probes[i]).hop;
    naive_set(&scene.naive, &scene.next.prefix, scene.next.hop);
    for (unsigned i = 0; i < PROBES; i++)
        after[i] = naive_match(&scene.naive, &probes[i]).hop;
    return watch(probes, before, after);
}

static void start(uint64_t seed, enum sf_family family, unsigned ballast)
{
    scene = (struct scene){.random = seed};
    scene.fib = sf_fib_create(turns_begin(change_routes, before_load), 1);
    change_ballast(scene.fib, family, ballast, 1);
    scene.looking = true;
}

static void finish(void)
{
    scene.over = true;
    turns_run_writer(1);
    assert_int_equal(scene.error, 0);
    sf_fib_destroy(scene.fib);
    turns_end();
}

static void a_lookup_sees_the_answer_before_or_after_a_change(void **state)
{
    (void)state;
    static const unsigned ballasts[] = {0, SF_ROUTES_FOR_TOP - MOST_ROUTES * 3 / 4, BALLAST};
    for (unsigned variant = 0; variant < 2 * RTE_DIM(ballasts); variant++) {
        enum sf_family family = variant % 2 ? SF_IPV6 : SF_IPV4;
        start(variant, family, ballasts[variant / 2]);
        unsigned early = 0;
        for (uint16_t hop = 1; hop <= CHANGES; hop++) {
            if (hop == CHANGES / 2)
                make_compact(scene.fib);
            scene.next = choose_change(family, hop);
            early += watch_change();
        }
        assert_true(early > 100);
        finish();
    }
}

/* The table is one /8, which gains its piece, changes the width of its cells, and loses it. */
static void the_index_changes_its_form_under_lookups(void **state)
{
    (void)state;
    static const uint16_t hops[] = {100, 1000, 101, SF_NO_HOP};
    start(1, SF_IPV4, 0);
    scene.next = (struct naive_route){parse_prefix("0.0.0.0/0"), 7};
    watch_change();
    for (unsigned round = 0; round < RTE_DIM(hops); round++) {
        for (unsigned n = 0; n < SF_PREFIXES_FOR_PIECE + 50; n++) {
            struct sf_prefix prefix = {{{0x5a, 0x5a + n / 128, n % 128 * 2}, SF_IPV4}, 23 + n % 5};
            if (n % 50 == 0)
                prefix.length = 32;
            scene.next = (struct naive_route){prefix, hops[round]};
            watch_change();
        }
        const struct sf_index *index = SF_LOAD(&scene.fib->families[0].index);
        assert_int_equal(index->own_pieces, hops[round] != SF_NO_HOP);
        assert_int_equal(index->wide, hops[round] > INT8_MAX);
    }
    finish();
}

#define CROWD 4096

static struct sf_prefix nth_of_crowd(unsigned n)
{
    return (struct sf_prefix){{{0x20, 1, 0xd, 0xb8, n >> 8, n}, SF_IPV6}, 48};
}

static unsigned crowd_height(void)
{
    uint32_t page = sf_link_of(SF_LOAD(&SF_LOAD(&scene.fib->families[1].ranges)->entries[0x2001]));
    return sf_link_of(SF_LOAD(sf_trie_words() + page + 0xd)) & SF_HEIGHT_BITS;
}

/* The /48s of one /32 all come and all go, and now and then the /32 changes its hop. */
static void a_tree_of_ranges_splits_and_joins_under_lookups(void **state)
{
    (void)state;
    static uint16_t own[CROWD];
    uint16_t cover = SF_NO_HOP;
    start(1, SF_IPV6, SF_PREFIXES_FOR_RANGES);
    for (unsigned step = 0, done = 0; done < 2 * CROWD; step++) {
        struct sf_address probes[PROBES];
        uint16_t before[PROBES], after[PROBES];
        unsigned n = done * 1237 % CROWD, probed[PROBES];
        for (unsigned i = 0; i < PROBES; i++) {
            probed[i] = (n + i * i * (i % 2 ? 1 : CROWD - 1)) % CROWD;
            probes[i] = nth_of_crowd(probed[i]).address;
            before[i] = own[probed[i]] ? own[probed[i]] : cover;
        }
        if (step % 100 == 0)
            scene.next =
                (struct naive_route){parse_prefix("2001:db8::/32"), cover = CROWD + 1 + step};
        else
            scene.next = (struct naive_route){nth_of_crowd(n), own[n] = done++ < CROWD ? 1 + n : 0};
        for (unsigned i = 0; i < PROBES; i++)
            after[i] = own[probed[i]] ? own[probed[i]] : cover;
        watch(probes, before, after);
        if (done == CROWD)
            assert_int_equal(crowd_height(), SF_TALLEST);
    }
    assert_int_equal(crowd_height(), 0);
    finish();
}

/* The longest way: through a shortcut that cannot answer, down the whole trie, and to the hosts. */
static void a_lookup_makes_no_more_reads_than_the_manual_says(void **state)
{
    (void)state;
    const unsigned fields = 4; /* that say which parts the table has */
    static const struct {
        const char *host;
        unsigned reads;
    } cases[] = {{"198.51.100.1/32", 6}, {"2001:db8::1/128", 23}};
    for (size_t i = 0; i < 2 * RTE_DIM(cases); i++) {
        struct sf_prefix host = parse_prefix(cases[i / 2].host);
        start(1, host.address.family, i % 2 ? BALLAST : 0);
        for (unsigned n = 0; i == 3 && n < CROWD; n++) {
            struct sf_prefix prefix = nth_of_crowd(n);
            assert_int_equal(change(scene.fib, &prefix, 1 + n), 0);
        }
        for (unsigned length = 0; length <= host.length; length++) {
            struct sf_prefix prefix = sf_prefix_of(&host.address, length);
            assert_int_equal(change(scene.fib, &prefix, 1 + length), 0);
        }
        const struct sf_cuckoo *hosts = SF_LOAD(&scene.fib->families[i / 2].hosts);
        const void *key = i / 2 ? (void *)host.address.bytes : &(uint32_t){0xc6336401};
        scene.loads = 0;
        assert_int_equal(sf_cuckoo_get(hosts, key), 1 + host.length);
        unsigned of_one_get = scene.loads;
        uint16_t hop;
        scene.loads = 0;
        look_up(scene.fib, &host.address, &hop, 1);
        assert_int_equal(hop, 1 + host.length);
        assert_in_range(scene.loads - of_one_get, host.length / 8, fields + cases[i / 2].reads);
        finish();
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_lookup_sees_the_answer_before_or_after_a_change),
        cmocka_unit_test(the_index_changes_its_form_under_lookups),
        cmocka_unit_test(a_tree_of_ranges_splits_and_joins_under_lookups),
        cmocka_unit_test(a_lookup_makes_no_more_reads_than_the_manual_says),
    };
    return run_on_every_path(tests, RTE_DIM(tests));
}
