/* Gets against a writer that is stopped and started between any two of their steps. */
#include "tables/cuckoo/table.h"
#include "tables/tests/support.h"
#include "tables/tests/turns.h"

#define MOST_BUCKETS 6
#define SPARE_KEYS 6
#define MOST_KEYS (MOST_BUCKETS * SF_NARROW_SLOTS + SPARE_KEYS)
#define CHANGES 4000
/* Copies of one key that make a batch long enough for every part of the batched get. */
#define LONG_BATCH 70

static struct scene {
    struct sf_cuckoo *table;
    enum sf_key_width width;
    uint32_t keys;
    uint64_t random;
    unsigned busiest; /* the most stores that the writer makes before one load */

    /* Each key's values in turn. While one changes, `begun` is ahead of `ended`. */
    struct history {
        uint32_t values[CHANGES + 1];
        unsigned begun, ended;
    } histories[MOST_KEYS];
    uint32_t changing;
    bool refused;

    uintptr_t lines[3];
    unsigned line_count, line_visits;
    uintptr_t last_line;
} scene;

/* The table is kept full to the brim, where keys move both ways, and shrunk again if it grows. */
static void change_keys(void)
{
    size_t slots = scene.keys - SPARE_KEYS;
    for (uint32_t change = 0; change < CHANGES; change++) {
        if (change % 200 == 0 ||
            (sf_cuckoo_stats(scene.table).slots > slots && scene.table->keys < slots))
            scene.refused |= sf_cuckoo_rebuild(scene.table, slots, change / 200 % 2);
        if (change % 200 == 100)
            scene.refused |= sf_cuckoo_start_rebuild(scene.table, slots, change / 200 % 2);
        scene.table->grow_at = SIZE_MAX;
        uint32_t n = scene.changing = sf_random_below(&scene.random, scene.keys);
        struct history *history = &scene.histories[n];
        bool removing = scene.table->keys >= slots || sf_random_below(&scene.random, 20) == 0;
        history->values[++history->begun] = removing ? SF_NO_VALUE : change;
        if (removing)
            remove_nth(scene.table, scene.width, n);
        else
            scene.refused |= put_nth(scene.table, scene.width, n, change);
        history->ended++;
    }
}

static void count_line(const void *place)
{
    uintptr_t line = (uintptr_t)place / SF_CACHE_LINE;
    scene.line_visits += line != scene.last_line;
    scene.last_line = line;
    for (unsigned i = 0; i < scene.line_count; i++)
        if (scene.lines[i] == line)
            return;
    if (scene.line_count < RTE_DIM(scene.lines))
        scene.lines[scene.line_count++] = line;
}

static void before_load(const void *place)
{
    if (scene.table && place != &scene.table->array)
        count_line(place);
    if (scene.busiest && sf_random_below(&scene.random, 3) == 0)
        turns_run_writer(sf_random_below(&scene.random, scene.busiest + 1));
}

static void assert_had(uint32_t n, unsigned since, uint32_t value)
{
    const struct history *history = &scene.histories[n];
    for (unsigned version = since; version <= history->begun; version++)
        if (history->values[version] == value)
            return;
    fail_msg("key %u of %u bytes never had the value %d during the get", n, scene.width, value);
}

static void check_get(uint32_t n)
{
    unsigned since = scene.histories[n].ended;
    scene.line_visits = scene.last_line = 0;
    assert_had(n, since, get_nth(scene.table, scene.width, n));
    assert_in_range(scene.line_visits, 1, 2);
}

static void check_batch_of_one_key(uint32_t n)
{
    struct sf_key key = nth_key(scene.width, n);
    char keys[LONG_BATCH * SF_KEY_128];
    uint32_t values[LONG_BATCH];
    for (size_t i = 0; i < LONG_BATCH; i++)
        memcpy(keys + i * scene.width, &key, scene.width);
    unsigned since = scene.histories[n].ended;
    scene.line_count = 0;
    sf_cuckoo_get_batch(scene.table, keys, values, LONG_BATCH);
    assert_in_range(scene.line_count, 1, 2);
    for (size_t i = 0; i < LONG_BATCH; i++)
        assert_had(n, since, values[i]);
}

static void check_batch_of_all_keys(void)
{
    unsigned since[MOST_KEYS], keys = scene.keys;
    uint32_t values[MOST_KEYS];
    for (uint32_t n = 0; n < keys; n++)
        since[n] = scene.histories[n].ended;
    get_range(scene.table, scene.width, 0, keys, values);
    for (uint32_t n = 0; n < keys; n++)
        assert_had(n, since[n], values[n]);
}

/* Returns how often the writer waited for a grace period. */
static unsigned play(enum sf_key_width width, unsigned buckets, unsigned busiest,
                     void (*read)(void))
{
    uint32_t keys = buckets * sf_bucket_slots(width) + SPARE_KEYS;
    scene = (struct scene){.width = width, .keys = keys, .random = keys + busiest};
    for (uint32_t n = 0; n < keys; n++)
        scene.histories[n].values[0] = SF_NO_VALUE;
    scene.table = sf_cuckoo_create(width, turns_begin(change_keys, before_load), keys);
    scene.busiest = busiest;
    while (!turns_writer_is_done()) {
        read();
        turns_report();
    }
    assert_false(scene.refused);
    assert_true(sf_cuckoo_stats(scene.table).rehashes >= CHANGES / 200);
    unsigned waits = turns_waits();
    sf_cuckoo_destroy(scene.table);
    turns_end();
    return waits;
}

static void read_after_one_store(void)
{
    turns_run_writer(1);
    for (uint32_t n = 0; n < scene.keys; n++)
        check_get(n);
    check_batch_of_all_keys();
    check_batch_of_one_key(scene.changing);
}

static void a_writer_stopped_at_any_step_holds_up_no_get(void **state)
{
    (void)state;
    FOR_EACH_WIDTH(width)
        assert_true(play(width, MOST_BUCKETS, 0, read_after_one_store) > 0);
}

static void read_anything(void)
{
    uint32_t n = sf_random_below(&scene.random, scene.keys);
    unsigned kind = sf_random_below(&scene.random, 200);
    if (kind == 0)
        check_batch_of_one_key(n);
    else if (kind < 10)
        check_batch_of_all_keys();
    else
        check_get(n);
}

static void a_get_gives_a_value_that_the_key_had(void **state)
{
    (void)state;
    FOR_EACH_WIDTH(width) {
        unsigned waits = 0;
        for (unsigned buckets = 1; buckets <= MOST_BUCKETS; buckets++)
            for (unsigned busiest = 2; busiest <= 32; busiest *= 4)
                waits += play(width, buckets, busiest, read_anything);
        assert_true(waits > 100);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_writer_stopped_at_any_step_holds_up_no_get),
        cmocka_unit_test(a_get_gives_a_value_that_the_key_had),
    };
    return run_on_every_path(tests, RTE_DIM(tests));
}
