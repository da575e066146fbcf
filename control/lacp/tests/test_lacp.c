/* Bonds wired to each other, on a clock of the test's. pcap-tests/test_bonds.py has a real peer. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "control/lacp/lacp.h"

#define LINKS 3
#define MS UINT64_C(1000000)

static struct sf_lacp ours, theirs, strangers;
static uint64_t now_ns;
static unsigned sent;

/* The far end of each of our links, if anything is heard from it. */
static struct cable {
    struct sf_lacp *lacp;
    unsigned link;
} cables[LINKS];

static int plug_in(void **state)
{
    (void)state;
    now_ns = 100000 * MS;
    struct sf_lacp *all[] = {&ours, &theirs, &strangers};
    for (uint8_t i = 0; i < 3; i++) {
        sf_lacp_init(all[i], (uint8_t[]){2, 0, 0, 0, 0, i}, LINKS);
        for (unsigned link = 0; link < LINKS; link++)
            sf_lacp_set_link(all[i], link, true, now_ns);
    }
    for (unsigned link = 0; link < LINKS; link++)
        cables[link] = (struct cable){&theirs, link};
    return 0;
}

static bool carry(struct cable from, struct cable to)
{
    struct sf_lacpdu message;
    uint8_t bytes[SF_LACPDU_SIZE];
    if (!from.lacp || !sf_lacp_speak(from.lacp, from.link, now_ns, &message))
        return false;
    sf_lacpdu_write(&message, bytes);
    assert_true(sf_lacpdu_read(bytes, sizeof(bytes), &message));
    if (to.lacp)
        sf_lacp_hear(to.lacp, to.link, &message, now_ns);
    return true;
}

/* Returns a bit for each of our links that then distributes. */
static unsigned after_ms(unsigned ms)
{
    for (uint64_t end = now_ns + ms * MS; now_ns < end; now_ns += 10 * MS) {
        sf_lacp_tick(&ours, now_ns);
        sf_lacp_tick(&theirs, now_ns);
        sf_lacp_tick(&strangers, now_ns);
        for (unsigned link = 0; link < LINKS; link++) {
            sent += carry((struct cable){&ours, link}, cables[link]);
            carry(cables[link], (struct cable){&ours, link});
        }
    }
    unsigned links = 0;
    for (unsigned link = 0; link < LINKS; link++)
        links |= sf_lacp_is(&ours.links[link].actor, SF_LACP_DISTRIBUTING) << link;
    return links;
}

static void links_join_at_once_and_then_speak_each_second(void **state)
{
    (void)state;
    assert_int_equal(after_ms(50), 7);
    after_ms(2000);
    sent = 0;
    assert_int_equal(after_ms(10000), 7);
    assert_int_equal(sent, 10 * LINKS);
}

static void a_silent_partner_is_left_after_three_seconds_and_may_return(void **state)
{
    (void)state;
    after_ms(2100);
    cables[1].lacp = NULL;
    assert_int_equal(after_ms(2800), 7);
    assert_int_equal(after_ms(200), 5);
    assert_int_equal(after_ms(10000), 5);
    cables[1].lacp = &theirs;
    assert_int_equal(after_ms(2100), 7);
}

static void at_the_slow_rate_a_silent_partner_is_left_after_ninety_seconds(void **state)
{
    (void)state;
    after_ms(2100);
    sf_lacp_set_slow(&ours, true, now_ns);
    cables[1].lacp = NULL;
    assert_int_equal(after_ms(89900), 7);
    assert_int_equal(after_ms(200), 5);

    sf_lacp_set_slow(&theirs, true, now_ns);
    cables[1].lacp = &theirs;
    after_ms(5000);
    sent = 0;
    assert_int_equal(after_ms(300000), 7);
    assert_int_equal(sent, 10 * LINKS);
}

static void the_fast_rate_begins_only_when_the_partner_has_heard_of_it(void **state)
{
    (void)state;
    sf_lacp_set_slow(&ours, true, now_ns);
    after_ms(20000);
    sf_lacp_set_slow(&ours, false, now_ns);
    struct sf_lacpdu crossing = {theirs.links[1].actor, theirs.links[1].partner};
    sf_lacp_hear(&ours, 1, &crossing, now_ns);
    cables[1].lacp = NULL;
    assert_int_equal(after_ms(20000), 7);
    cables[1].lacp = &theirs;
    assert_int_equal(after_ms(3000), 7);
    cables[1].lacp = NULL;
    assert_int_equal(after_ms(3100), 5);
}

static void with_too_few_links_neither_end_sends(void **state)
{
    (void)state;
    sf_lacp_set_min_links(&ours, 2);
    sf_lacp_set_min_links(&theirs, 2);
    assert_int_equal(after_ms(2000), 7);
    sf_lacp_set_min_links(&theirs, 1);
    sf_lacp_set_link(&ours, 0, false, now_ns);
    assert_int_equal(after_ms(1000), 6);
    sf_lacp_set_link(&ours, 1, false, now_ns);
    assert_int_equal(after_ms(0), 0);
    after_ms(20);
    assert_false(sf_lacp_is(&theirs.links[2].actor, SF_LACP_DISTRIBUTING));
    sf_lacp_set_link(&ours, 0, true, now_ns);
    assert_int_equal(after_ms(2000), 5);
}

static void a_partner_with_enough_links_is_preferred(void **state)
{
    (void)state;
    sf_lacp_set_min_links(&ours, 2);
    cables[1].lacp = cables[2].lacp = NULL;
    assert_int_equal(after_ms(2000), 0);
    cables[1].lacp = cables[2].lacp = &strangers;
    assert_int_equal(after_ms(3000), 6);
}

static void a_link_that_leaves_says_so_at_once_even_after_three_messages(void **state)
{
    (void)state;
    struct sf_lacpdu message;
    after_ms(50);
    do
        ours.links[0].has_news = true;
    while (sf_lacp_speak(&ours, 0, now_ns, &message));
    sf_lacp_set_leaving(&ours, 0, true);
    assert_true(sf_lacp_speak(&ours, 0, now_ns, &message));
    assert_false(sf_lacp_is(&message.actor, SF_LACP_IN_SYNC));
}

static void a_link_that_falls_is_left_at_once(void **state)
{
    (void)state;
    after_ms(2000);
    sf_lacp_set_link(&ours, 0, false, now_ns);
    assert_int_equal(after_ms(0), 6);
    sf_lacp_set_link(&ours, 0, true, now_ns);
    assert_int_equal(after_ms(0), 6);
    assert_int_equal(after_ms(1100), 7);
}

static void a_cable_to_another_switch_is_used_only_when_it_is_the_last(void **state)
{
    (void)state;
    after_ms(2000);
    cables[0].lacp = &strangers;
    assert_int_equal(after_ms(2000), 6);
    cables[1].lacp = cables[2].lacp = NULL;
    assert_int_equal(after_ms(7000), 1);
}

static void a_loop_is_never_used(void **state)
{
    (void)state;
    cables[0] = (struct cable){&ours, 1};
    cables[1] = (struct cable){&ours, 0};
    assert_int_equal(after_ms(5000), 4);
}

static void a_confused_partner_gets_three_messages_a_second(void **state)
{
    (void)state;
    struct sf_lacpdu message = {.actor = theirs.links[0].actor}, answer;
    message.actor.state |= SF_LACP_IN_SYNC | SF_LACP_COLLECTING;
    unsigned answers = 0;
    for (unsigned ms = 0; ms < 2000; ms++) {
        sf_lacp_hear(&ours, 0, &message, now_ns + ms * MS);
        answers += sf_lacp_speak(&ours, 0, now_ns + ms * MS, &answer);
    }
    assert_int_equal(answers, 6);
    assert_false(sf_lacp_is(&ours.links[0].actor, SF_LACP_COLLECTING));
}

static void short_or_foreign_messages_are_refused_and_markers_answered(void **state)
{
    (void)state;
    struct sf_lacpdu message = {0};
    uint8_t bytes[SF_LACPDU_SIZE], marker[SF_LACPDU_SIZE] = {2, 1, 1, 16, 0, 7, [15] = 9};
    sf_lacpdu_write(&message, bytes);
    assert_false(sf_lacpdu_read(bytes, 41, &message));
    assert_false(sf_lacpdu_read(marker, sizeof(marker), &message));
    assert_false(sf_marker_answer(marker, 17, bytes));
    assert_true(sf_marker_answer(marker, sizeof(marker), bytes));
    marker[2] = 2;
    assert_memory_equal(bytes, marker, sizeof(marker));
    assert_false(sf_marker_answer(marker, sizeof(marker), bytes));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(links_join_at_once_and_then_speak_each_second, plug_in),
        cmocka_unit_test_setup(a_silent_partner_is_left_after_three_seconds_and_may_return,
                               plug_in),
        cmocka_unit_test_setup(at_the_slow_rate_a_silent_partner_is_left_after_ninety_seconds,
                               plug_in),
        cmocka_unit_test_setup(the_fast_rate_begins_only_when_the_partner_has_heard_of_it, plug_in),
        cmocka_unit_test_setup(with_too_few_links_neither_end_sends, plug_in),
        cmocka_unit_test_setup(a_partner_with_enough_links_is_preferred, plug_in),
        cmocka_unit_test_setup(a_link_that_leaves_says_so_at_once_even_after_three_messages,
                               plug_in),
        cmocka_unit_test_setup(a_link_that_falls_is_left_at_once, plug_in),
        cmocka_unit_test_setup(a_cable_to_another_switch_is_used_only_when_it_is_the_last, plug_in),
        cmocka_unit_test_setup(a_loop_is_never_used, plug_in),
        cmocka_unit_test_setup(a_confused_partner_gets_three_messages_a_second, plug_in),
        cmocka_unit_test(short_or_foreign_messages_are_refused_and_markers_answered),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
