/* Route lookups against a writer that is stopped and started between any two of their steps. */
#include "tables/shortcuts.h"
#include "tables/tests/naive.h"
#include "tables/tests/support.h"
#include "tables/tests/turns.h"

#define CHANGES 1500
#define MOST_ROUTES 60
#define PROBES 12

static struct scene {
    struct sf_fib *fib;
    struct naive naive;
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
static unsigned watch_change(void)
{
    struct sf_address probes[PROBES];
    uint16_t before[PROBES], after[PROBES], hops[PROBES];
    choose_probes(&scene.next.prefix, probes);
    for (unsigned i = 0; i < PROBES; i++)
        before[i] = naive_match(&scene.naive, &probes[i]).hop;
    naive_set(&scene.naive, &scene.next.prefix, scene.next.hop);
    for (unsigned i = 0; i < PROBES; i++)
        after[i] = naive_match(&scene.naive, &probes[i]).hop;

    unsigned early = 0;
    for (bool settled = !(scene.pending = true); !settled; turns_report()) {
        settled = !scene.pending;
        look_up(scene.fib, probes, hops, PROBES);
        for (unsigned i = 0; i < PROBES; i++) {
            assert_true(hops[i] == after[i] || (hops[i] == before[i] && !settled));
            early += !settled && hops[i] != before[i];
        }
    }
    return early;
}

static void a_lookup_sees_the_answer_before_or_after_a_change(void **state)
{
    (void)state;
    static const unsigned ballasts[] = {0, SF_ROUTES_FOR_TOP - MOST_ROUTES * 3 / 4, BALLAST};
    for (unsigned variant = 0; variant < 2 * RTE_DIM(ballasts); variant++) {
        enum sf_family family = variant % 2 ? SF_IPV6 : SF_IPV4;
        scene = (struct scene){.random = variant};
        scene.fib = sf_fib_create(turns_begin(change_routes, before_load), 1);
        change_ballast(scene.fib, family, ballasts[variant / 2], 1);
        scene.looking = true;
        unsigned early = 0;
        for (uint16_t hop = 1; hop <= CHANGES; hop++) {
            scene.next = choose_change(family, hop);
            early += watch_change();
        }
        scene.over = true;
        turns_run_writer(1);
        assert_int_equal(scene.error, 0);
        assert_true(early > 100);
        sf_fib_destroy(scene.fib);
        turns_end();
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_lookup_sees_the_answer_before_or_after_a_change),
    };
    return run_on_every_path(tests, RTE_DIM(tests));
}
