#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "control/replay/busiest.h"

static struct sf_prefix host(uint32_t number)
{
    return (struct sf_prefix){sf_address_from(SF_IPV4, &number), 32};
}

/* The heavy keys start late, when a scan has filled every bucket many times over. */
static void test_heavy_keys_stand_out_of_a_scan_and_their_counts_are_bounded(void **state)
{
    (void)state;
    static struct sf_busiest busiest;
    uint64_t truth[SF_BUSIEST_LISTED] = {};
    for (uint32_t i = 0; i < 1000000; i++) {
        struct sf_prefix prefix = host(1000 + i);
        sf_busiest_add(&busiest, &prefix, 0, 60);
        for (uint32_t key = 0; i >= 500000 && key < SF_BUSIEST_LISTED; key++) {
            if (i % (100 * (key + 1)) != 0)
                continue;
            prefix = host(key);
            sf_busiest_add(&busiest, &prefix, 0, 100);
            truth[key]++;
        }
    }
    struct sf_busiest_list list = sf_busiest_list(&busiest);
    assert_int_equal(list.count, SF_BUSIEST_LISTED);
    for (uint32_t key = 0; key < SF_BUSIEST_LISTED; key++) {
        const struct sf_busiest_entry *entry = &list.entries[key];
        struct sf_prefix prefix = host(key);
        assert_memory_equal(&entry->prefix, &prefix, sizeof(prefix));
        assert_in_range(truth[key], entry->packets, entry->packets + entry->uncertainty);
        assert_in_range(entry->uncertainty, 1, 100);
        assert_int_equal(entry->bytes, 100 * entry->packets);
    }
}

static void test_few_keys_are_exact_and_a_tag_is_part_of_the_key(void **state)
{
    (void)state;
    static struct sf_busiest busiest;
    struct sf_prefix prefix = host(7);
    for (unsigned i = 0; i < 5; i++)
        sf_busiest_add(&busiest, &prefix, i % 2, 60);
    struct sf_busiest_list list = sf_busiest_list(&busiest);
    assert_int_equal(list.count, 2);
    for (unsigned tag = 0; tag < 2; tag++) {
        assert_int_equal(list.entries[tag].tag, tag);
        assert_int_equal(list.entries[tag].packets, 3 - tag);
        assert_int_equal(list.entries[tag].uncertainty, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_heavy_keys_stand_out_of_a_scan_and_their_counts_are_bounded),
        cmocka_unit_test(test_few_keys_are_exact_and_a_tag_is_part_of_the_key),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
