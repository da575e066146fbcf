/* Sentences about stalls, which no end-to-end test can count on. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "control/replay/wording.h"

static void test_a_search_says_in_one_sentence_what_it_set_aside(void **state)
{
    (void)state;
    static struct sf_router router;
    static const struct sf_search search = {.packets = 3000, .best = 2592000};
    static struct sf_report report = {&router, &search, .budget_ns = 25000, .workers = 1};
    sf_histogram_add(&report.latency, 900, 2000, report.budget_ns);
    assert_string_equal(
        sf_headroom_words(&report).text,
        "This core carries 2,592,000 packets a second, or 10 uncompressed streams, within 25 µs.");

    sf_histogram_add(&report.latency, 4000000, 1000, report.budget_ns);
    assert_string_equal(strstr(sf_headroom_words(&report).text, "within"),
                        "within 25 µs, stalls aside; by the wall clock 33% of the packets were "
                        "late, and the slowest took 4 ms.");
}

static void test_a_share_is_never_rounded_to_none_or_all(void **state)
{
    (void)state;
    assert_string_equal(sf_share_text(1, 100000).text, "under 0.1%");
    assert_string_equal(sf_share_text(99999, 100000).text, "over 99%");
    assert_string_equal(sf_share_text(7, 7).text, "100%");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_search_says_in_one_sentence_what_it_set_aside),
        cmocka_unit_test(test_a_share_is_never_rounded_to_none_or_all),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
