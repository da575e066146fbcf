/* Keys with a pattern must fill a table as well as random keys do. */
#include "tables/cuckoo/array.h"
#include "tables/tests/support.h"

#define SLOTS 4096
#define DRAWS 8
#define CRC32C 0x82f63b78U

typedef struct sf_key pattern(uint32_t n, unsigned parameter);

static unsigned bits_of(enum sf_key_width width)
{
    return 8 * width;
}

/* The least load, over several draws, at which a key finds no room. */
static double fill(enum sf_key_width width, size_t slots, pattern *key_of, unsigned parameter)
{
    double least = 1;
    for (uint64_t seed = 1; seed <= DRAWS; seed++) {
        struct sf_array *array = sf_array_create(width, slots, seed + DRAWS * parameter);
        enum sf_put_result result = SF_ADDED;
        uint32_t n = 0;
        for (; result == SF_ADDED && n < slots; n++) {
            struct sf_key key = key_of(n, parameter);
            result = sf_array_put(array, &key, 0, true);
        }
        assert_int_not_equal(result, SF_REPLACED);
        least = RTE_MIN(least, (double)n / RTE_MIN(slots, sf_array_slots(array)));
        sf_array_destroy(array);
    }
    return least;
}

static struct sf_key scattered(uint32_t n, unsigned bits)
{
    uint32_t x = (n + 1) * 0x9e3779b1U;
    x = (x ^ x >> 15) * 0x85ebca6bU;
    uint64_t rest = sf_mix(n);
    return (struct sf_key){{(x ^ x >> 13) | (bits > 32 ? rest >> 48 << 32 : 0), rest}};
}

static void assert_fills(enum sf_key_width width, size_t slots, pattern *key_of, unsigned parameter)
{
    double load = fill(width, slots, key_of, parameter);
    double random_load = fill(width, slots, scattered, bits_of(width));
    assert_true(random_load > (width == SF_KEY_128 ? 0.92 : 0.98));
    if (load < random_load - (width == SF_KEY_128 ? 0.03 : 0.015))
        fail_msg("%u-bit keys, pattern %u: full at %f", bits_of(width), parameter, load);
}

static struct sf_key strided(uint32_t n, unsigned shift)
{
    unsigned __int128 key = (unsigned __int128)n << shift;
    return (struct sf_key){{(uint64_t)key, (uint64_t)(key >> 64)}};
}

static struct sf_key strided_on_the_wire(uint32_t n, unsigned shift)
{
    struct sf_key key = strided(n, shift);
    return (struct sf_key){{htobe64(key.words[1]), htobe64(key.words[0])}};
}

/* A long stride has few keys, so it gets a table that they can fill. */
static void every_stride_fills_a_table(void **state)
{
    (void)state;
    FOR_EACH_WIDTH(width) {
        for (unsigned shift = 0; shift <= bits_of(width) - 12; shift++) {
            assert_fills(width, SLOTS, strided, shift);
            if (width == SF_KEY_128)
                assert_fills(width, SLOTS, strided_on_the_wire, shift);
        }
        for (unsigned shift = 0; shift <= 16; shift += 8)
            assert_fills(width, 1 << 16, strided, shift);
    }
}

/* The longest strides have too few keys for that. They must not make a table grow early. */
static void the_longest_strides_cost_no_extra_room(void **state)
{
    (void)state;
    struct sf_reclaimer *reclaimer = sf_reclaimer_create(NULL);
    FOR_EACH_WIDTH(width) {
        for (unsigned bits = 1; bits < 12; bits++) {
            struct sf_cuckoo *table = sf_cuckoo_create(width, reclaimer, bits);
            struct sf_cuckoo *usual = sf_cuckoo_create(width, reclaimer, bits);
            for (uint32_t n = 0; n < 1U << bits; n++) {
                assert_int_equal(put_nth(usual, width, n, 0), 0);
                struct sf_key key = strided(n, bits_of(width) - bits);
                assert_int_equal(sf_cuckoo_put(table, &key, 0), 0);
            }
            assert_in_range(sf_cuckoo_stats(table).slots, 1U << bits,
                            24 + sf_cuckoo_stats(usual).slots);
            sf_cuckoo_destroy(usual);
            sf_cuckoo_destroy(table);
        }
    }
    sf_reclaimer_destroy(reclaimer);
}

static uint32_t crc(const struct sf_key *key, unsigned bytes)
{
    uint32_t sum = 0;
    for (unsigned bit = 0; bit < 8 * bytes; bit++)
        sum = sum >> 1 ^ ((sum ^ key->words[bit / 64] >> bit % 64) & 1 ? CRC32C : 0);
    return sum;
}

/* A message that ends with its own CRC has the CRC zero. */
static struct sf_key same_crc(uint32_t n, unsigned unused)
{
    (void)unused;
    struct sf_key key = {{n, 0}};
    key.words[1] = (uint64_t)crc(&key, 12) << 32;
    assert_int_equal(crc(&key, 16), 0);
    return key;
}

/* No two 32-bit keys share a whole CRC. These share the low 20 bits, which would pick a bucket. */
static struct sf_key same_crc_bucket(uint32_t n, unsigned unused)
{
    (void)unused;
    uint32_t word = n << 20;
    for (unsigned bit = 0; bit < 32; bit++)
        word = word >> 31 ? (word ^ CRC32C) << 1 | 1 : word << 1;
    struct sf_key key = {{word, 0}};
    assert_int_equal(crc(&key, 4), n << 20);
    return key;
}

static void keys_that_collide_under_crc32_fill_a_table(void **state)
{
    (void)state;
    assert_fills(SF_KEY_128, SLOTS, same_crc, 0);
    assert_fills(SF_KEY_32, SLOTS, same_crc_bucket, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_stride_fills_a_table),
        cmocka_unit_test(the_longest_strides_cost_no_extra_room),
        cmocka_unit_test(keys_that_collide_under_crc32_fill_a_table),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
