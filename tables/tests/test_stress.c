/* Real threads: readers against a writer that displaces, grows, shrinks and rehashes. */
#include <pthread.h>

#include "tables/cuckoo/table.h"
#include "tables/tests/naive.h"
#include "tables/tests/support.h"

#define READERS 2
#define LASTING_KEYS 300
#define PASSING_KEYS 6000
#define ROUNDS 8

struct reader {
    pthread_t thread;
    unsigned id;
    _Atomic unsigned checks;
    unsigned wrong;
};

/* The atomics are relaxed: they pair with nothing, so that they hide no race from a sanitizer. */
static struct {
    struct rte_rcu_qsbr *qsbr;
    struct sf_reclaimer *reclaimer;
    struct reader readers[READERS];
    bool (*check)(void);
    _Atomic bool stop;
} race;

static void *read_until_stopped(void *argument)
{
    struct reader *reader = argument;
    while (!atomic_load_explicit(&race.stop, memory_order_relaxed)) {
        rte_rcu_qsbr_thread_online(race.qsbr, reader->id);
        reader->wrong += !race.check();
        rte_rcu_qsbr_thread_offline(race.qsbr, reader->id);
        atomic_fetch_add_explicit(&reader->checks, 1, memory_order_relaxed);
        sched_yield();
    }
    return NULL;
}

/* Runs at least ROUNDS rounds of the writer, and until each reader has had its share. */
static void run_race(bool (*check)(void), void (*write)(unsigned round))
{
    race.check = check;
    atomic_store_explicit(&race.stop, false, memory_order_relaxed);
    for (unsigned id = 0; id < READERS; id++) {
        struct reader *reader = &race.readers[id];
        *reader = (struct reader){.id = id};
        assert_int_equal(pthread_create(&reader->thread, NULL, read_until_stopped, reader), 0);
    }
    unsigned round = 0;
    for (struct reader *reader = race.readers; reader < race.readers + READERS; reader++)
        while (round < ROUNDS || atomic_load_explicit(&reader->checks, memory_order_relaxed) < 500)
            write(round++);
    atomic_store_explicit(&race.stop, true, memory_order_relaxed);
    for (struct reader *reader = race.readers; reader < race.readers + READERS; reader++)
        pthread_join(reader->thread, NULL);
    for (struct reader *reader = race.readers; reader < race.readers + READERS; reader++)
        assert_int_equal(reader->wrong, 0);
}

static struct sf_cuckoo *table;
static enum sf_key_width table_width;

/* A key's value is always its number, in all but the last bit. */
static bool check_keys(void)
{
    uint32_t values[2 * LASTING_KEYS];
    get_range(table, table_width, 0, RTE_DIM(values), values);
    bool right = true;
    for (uint32_t n = 0; n < RTE_DIM(values); n++) {
        uint32_t value = n % 8 ? values[n] : get_nth(table, table_width, n);
        right &= value / 2 == n || (n >= LASTING_KEYS && value == SF_NO_VALUE);
    }
    return right;
}

static void change_keys(unsigned round)
{
    for (uint32_t n = 0; n < PASSING_KEYS; n++) {
        if (round % 2) /* to the brim, where keys move backward too */
            table->grow_at = SIZE_MAX;
        assert_int_equal(put_nth(table, table_width, n, 2 * n + round % 2), 0);
    }
    for (uint32_t n = LASTING_KEYS; n < PASSING_KEYS; n++)
        assert_int_equal(remove_nth(table, table_width, n), 0);
}

static void readers_never_miss_a_present_key(void **state)
{
    (void)state;
    FOR_EACH_WIDTH(width) {
        table = sf_cuckoo_create(width, race.reclaimer, 0);
        table_width = width;
        change_keys(0);
        run_race(check_keys, change_keys);
        assert_true(sf_cuckoo_stats(table).rehashes > 4 * ROUNDS);
        sf_cuckoo_destroy(table);
    }
}

static struct sf_fib *fib;
static struct sf_prefix host;

/* Routes of every length hold the host, and a route's hop is its length plus one. /8 stays. */
static bool check_routes(void)
{
    uint16_t hop;
    look_up(fib, &host.address, &hop, 1);
    return hop > 8 && hop <= host.length + 1;
}

static void change_routes(unsigned round)
{
    for (unsigned removing = 0; removing < 2; removing++) {
        uint64_t random = round;
        for (unsigned length = 9; length <= host.length; length++) {
            struct sf_prefix prefix = sf_prefix_of(&host.address, length);
            assert_int_equal(change(fib, &prefix, removing ? SF_NO_HOP : length + 1), 0);
        }
        /* Routes elsewhere, enough to replace the dense block and the cuckoo arrays. */
        for (unsigned i = 0; i < 1000; i++) {
            uint64_t bytes[2] = {sf_random(&random) & ~0xffULL, sf_random(&random)};
            struct sf_address other = sf_address_from(host.address.family, bytes);
            other.bytes[0] = 64 + i % 64;
            struct sf_prefix prefix = sf_prefix_of(&other, 24 + 8 * (i % (host.length / 8 - 2)));
            change(fib, &prefix, removing ? SF_NO_HOP : 999);
        }
    }
}

static void lookups_never_fall_through_a_lasting_route(void **state)
{
    (void)state;
    static const char *const hosts[] = {"198.51.100.165/32", "2001:db8:aaaa:5555::a5/128"};
    for (size_t i = 0; i < RTE_DIM(hosts); i++) {
        fib = sf_fib_create(race.reclaimer, 0);
        host = parse_prefix(hosts[i]);
        struct sf_prefix lasting = sf_prefix_of(&host.address, 8);
        assert_int_equal(sf_fib_set(fib, &lasting, 9), 0);
        run_race(check_routes, change_routes);
        sf_fib_destroy(fib);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(readers_never_miss_a_present_key),
        cmocka_unit_test(lookups_never_fall_through_a_lasting_route),
    };
    race.qsbr = create_readers();
    race.reclaimer = sf_reclaimer_create(race.qsbr);
    int failures = run_on_every_path(tests, RTE_DIM(tests));
    sf_reclaimer_destroy(race.reclaimer);
    free(race.qsbr);
    return failures;
}
