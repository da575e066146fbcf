/* A link on a clock of the test's, in each family. pcap-tests/test_igmp.py has real hosts.
 *
 * Sources are the letters a to f, and a set of them is a string. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "control/igmp/link.h"
#include "dataplane/icmp_sum.h"
#include "tables/random.h"

#define MS UINT64_C(1000000)
#define ALL "abcdef"
#define EVERY_SOURCE 0x3fU
#define GROUPS 256
#define US 5 /* the last byte of our address */
#define HOST 9
#define MEMBERSHIP_MS 270'000
#define LEAVE_MS 2000

static unsigned family;
static struct sf_igmp_link lan;
static struct sf_port_request settings;
static uint64_t now_ns;
static bool table_is_full, is_source_specific;
static unsigned passing[GROUPS], changes; /* a bit for each source */

static struct asked {
    struct sf_igmp_query query;
    unsigned sources;
    uint64_t at_ns;
} asked[64];
static unsigned asked_count;

static unsigned set_of(const char *letters)
{
    unsigned set = 0;
    for (; *letters; letters++)
        set |= 1U << (*letters - 'a');
    return set;
}

static struct sf_address ending_in(struct sf_address ipv4, struct sf_address ipv6, uint8_t last)
{
    struct sf_address address = family == SF_IPV4 ? ipv4 : ipv6;
    address.family = family;
    address.bytes[sf_igmp_address_size(family) - 1] = last;
    return address;
}

static unsigned last_byte(const struct sf_address *address)
{
    return address->bytes[sf_igmp_address_size(family) - 1];
}

static struct sf_address station(uint8_t number)
{
    return ending_in((struct sf_address){.bytes = {192, 0, 2}},
                     (struct sf_address){.bytes = {0xfe, 0x80}}, number);
}

static struct sf_address group_numbered(uint8_t number)
{
    return ending_in(
        (struct sf_address){.bytes = {is_source_specific ? 232 : 233, 252}},
        (struct sf_address){.bytes = {0xff, is_source_specific ? 0x3e : 0x0e, [10] = 0xd, 0xb8}},
        number);
}

static void send_query(struct sf_igmp_port *, struct sf_igmp_query query)
{
    if (query.group.family != family)
        return;
    struct asked *entry = &asked[asked_count++ % RTE_DIM(asked)];
    *entry = (struct asked){query, .at_ns = now_ns};
    for (unsigned i = 0; i < query.sources.count; i++) {
        struct sf_address source = sf_igmp_source_at(query.sources, family, i);
        entry->sources |= 1U << last_byte(&source);
    }
}

static bool forward(struct sf_igmp_port *, const struct sf_address *group,
                    struct sf_source_filter filter)
{
    unsigned listed = 0;
    for (unsigned i = 0; i < filter.count; i++)
        listed |= 1U << last_byte(&filter.sources[i]) % 32;
    if (!table_is_full)
        passing[last_byte(group)] = filter.excludes ? EVERY_SOURCE & ~listed : listed;
    changes++;
    return !table_is_full;
}

static struct sf_address own_address(const struct sf_igmp_port *, unsigned)
{
    return station(US);
}

static void count_refusal(struct sf_igmp_port *, enum sf_igmp_refusal)
{
}

static void run(void)
{
    while (sf_igmp_link_has_work(&lan, now_ns))
        sf_igmp_link_step(&lan, now_ns);
}

static void pass_ms(unsigned ms)
{
    for (uint64_t end = now_ns + ms * MS; now_ns < end; run())
        now_ns += RTE_MIN(50 * MS, end - now_ns);
}

static void configure(bool is_up)
{
    sf_igmp_link_configure(&lan, &settings, is_up);
    run();
}

static int start(void **)
{
    static const struct sf_igmp_actions actions = {send_query, forward, own_address, count_refusal};
    settings = (struct sf_port_request){.multicast = true};
    now_ns = MS;
    table_is_full = is_source_specific = false;
    asked_count = changes = 0;
    memset(passing, 0, sizeof(passing));
    sf_igmp_link_init(&lan, &actions);
    configure(true);
    return 0;
}

static int stop(void **)
{
    sf_igmp_link_free(&lan);
    return 0;
}

static struct sf_datagram sealed(uint8_t from, uint8_t *body, unsigned size)
{
    struct sf_datagram datagram = {
        station(from),  group_numbered(0), family == SF_IPV4 ? IPPROTO_IGMP : IPPROTO_ICMPV6,
        .hops_left = 1, .body = body,      .body_size = size};
    memset(body + 2, 0, 2);
    uint16_t sum = ~sf_icmp_sum(&datagram.source, &datagram.destination, body, size);
    memcpy(body + 2, &sum, 2);
    return datagram;
}

static void receive(struct sf_datagram datagram)
{
    sf_igmp_link_receive(&lan, &datagram);
    run();
}

static uint8_t *put(uint8_t *at, struct sf_address address)
{
    return mempcpy(at, address.bytes, sf_igmp_address_size(family));
}

static uint8_t *put_sources(uint8_t *at, unsigned sources)
{
    for (unsigned i = 32; i-- > 0;)
        if (sources >> i & 1)
            at = put(at, station(i));
    return at;
}

/* Its body lasts until the next. */
static struct sf_datagram report_of(uint8_t group, uint8_t type, unsigned sources)
{
    static uint8_t body[1024];
    memcpy(body,
           (uint8_t[]){family == SF_IPV4 ? 0x22 : 143, [7] = 1, type, 0, 0,
                       __builtin_popcount(sources)},
           12);
    return sealed(HOST, body, put_sources(put(body + 12, group_numbered(group)), sources) - body);
}

static void report(uint8_t group, uint8_t type, const char *sources)
{
    receive(report_of(group, type, set_of(sources)));
}

static void send_older(uint8_t group, uint8_t igmp_type, uint8_t mld_type)
{
    uint8_t body[24] = {family == SF_IPV4 ? igmp_type : mld_type};
    receive(
        sealed(HOST, body, put(body + (family == SF_IPV4 ? 4 : 8), group_numbered(group)) - body));
}

static void older_join(uint8_t group)
{
    send_older(group, 0x16, 131);
}

static void older_leave(uint8_t group)
{
    send_older(group, 0x17, 132);
}

static void hear_query(uint8_t from, struct sf_igmp_query query, const char *sources)
{
    uint8_t list[128], body[256];
    put_sources(list, set_of(sources));
    query.version = 3;
    query.group.family = family;
    query.sources = (struct sf_igmp_sources){strlen(sources), list};
    receive(sealed(from, body, sf_igmp_write_query(&query, body)));
}

#define assert_passes(group, letters) assert_int_equal(passing[group], set_of(letters))

static void pass_start_up(void)
{
    pass_ms(70'000);
    asked_count = 0;
}

/* RFC 3376, 6.4. From INCLUDE(ab) or EXCLUDE(ab, cd), a record lists b, c and e. */
static void test_each_row_of_the_tables(void **)
{
    static const struct {
        bool excludes;
        uint8_t type;
        bool asks_about_group;
        const char *asks_about, *at_once, *unanswered, *when_the_older_timers_end;
    } rows[] = {
        {false, SF_IGMP_IS_INCLUDE, false, "", "abce", "abce", "bce"},
        {false, SF_IGMP_ALLOW, false, "", "abce", "abce", "bce"},
        {false, SF_IGMP_TO_INCLUDE, false, "a", "abce", "bce", "bce"},
        {false, SF_IGMP_BLOCK, false, "b", "ab", "a", ""},
        {false, SF_IGMP_IS_EXCLUDE, false, "", "abdf", "abdf", "adf"},
        {false, SF_IGMP_TO_EXCLUDE, false, "b", "abdf", "adf", "adf"},
        {true, SF_IGMP_IS_INCLUDE, false, "", "abcef", "abcef", "bce"},
        {true, SF_IGMP_ALLOW, false, "", "abcef", "abcef", "bce"},
        {true, SF_IGMP_TO_INCLUDE, true, "a", "abcef", "bce", "bce"},
        {true, SF_IGMP_BLOCK, false, "be", "abef", "af", ""},
        {true, SF_IGMP_IS_EXCLUDE, false, "", "abdef", "abdef", "adef"},
        {true, SF_IGMP_TO_EXCLUDE, false, "be", "abdef", "adf", "adf"},
    };
    for (size_t i = 0; i < RTE_DIM(rows); i++) {
        stop(NULL);
        start(NULL);
        if (rows[i].excludes)
            report(1, SF_IGMP_IS_EXCLUDE, "cd");
        report(1, SF_IGMP_ALLOW, "ab");
        pass_start_up();

        report(1, rows[i].type, "bce");
        assert_passes(1, rows[i].at_once);
        pass_ms(LEAVE_MS - 1);
        assert_passes(1, rows[i].at_once);
        pass_ms(1);
        assert_passes(1, rows[i].unanswered);

        unsigned about_group = 0, about_sources = 0;
        for (unsigned n = 0; n < asked_count; n++) {
            about_group += asked[n].sources == 0;
            about_sources += asked[n].sources && asked[n].sources == set_of(rows[i].asks_about);
            assert_false(asked[n].query.suppresses);
        }
        assert_int_equal(about_group, rows[i].asks_about_group ? 2 : 0);
        assert_int_equal(about_sources, *rows[i].asks_about ? 2 : 0);
        assert_int_equal(asked_count, about_group + about_sources);

        pass_ms(MEMBERSHIP_MS - LEAVE_MS - 1);
        assert_passes(1, rows[i].when_the_older_timers_end);
        pass_ms(1);
        assert_passes(1, "");
        assert_int_equal(lan.port.memberships, 0);
    }
}

static void test_it_asks_quickly_at_first_and_after_a_link_comes_up(void **)
{
    static const unsigned gaps_ms[] = {250,    500,    1000,   2000,    4000,   8000,
                                       16'000, 32'000, 64'000, 125'000, 125'000};
    for (unsigned round = 0; round < 2; round++) {
        pass_ms(400'000);
        assert_int_equal(asked_count, RTE_DIM(gaps_ms) + 1);
        for (size_t i = 0; i < RTE_DIM(gaps_ms); i++) {
            assert_true(sf_igmp_is_general(&asked[i].query));
            assert_int_equal(asked[i + 1].at_ns - asked[i].at_ns, gaps_ms[i] * MS);
            assert_int_equal(asked[i].query.max_response_ms, RTE_MIN(gaps_ms[i] * 2 / 5, 10'000U));
        }
        report(1, SF_IGMP_TO_EXCLUDE, "");
        asked_count = 0;
        configure(false);
        assert_passes(1, "");
        report(1, SF_IGMP_TO_EXCLUDE, "");
        pass_ms(200'000);
        assert_passes(1, "");
        assert_int_equal(asked_count, 0);
        configure(true);
        assert_int_equal(asked_count, 1);
    }
}

static void test_an_answered_query_changes_nothing_and_is_repeated_with_the_flag(void **)
{
    pass_start_up();
    report(1, SF_IGMP_TO_EXCLUDE, "");
    report(1, SF_IGMP_TO_INCLUDE, "");
    pass_ms(500);
    report(1, SF_IGMP_IS_EXCLUDE, "");
    pass_ms(10'000);
    assert_int_equal(asked_count, 2);
    assert_true(!asked[0].query.suppresses && asked[1].query.suppresses);
    assert_int_equal(changes, 1);

    report(1, SF_IGMP_TO_INCLUDE, "");
    pass_ms(LEAVE_MS - 1);
    report(1, SF_IGMP_TO_INCLUDE, ""); /* as hosts repeat it */
    pass_ms(1);
    assert_passes(1, "");
}

static void test_fast_leave_stops_at_once_and_still_asks(void **)
{
    settings.fast_leave = true;
    configure(true);
    pass_start_up();
    report(1, SF_IGMP_ALLOW, "ab");
    report(1, SF_IGMP_BLOCK, "a");
    assert_passes(1, "b");
    older_join(2);
    older_leave(2);
    assert_passes(2, "");
    assert_int_equal(asked_count, 2);
}

static void test_no_source_is_blocked_while_an_older_host_listens(void **)
{
    older_join(1);
    report(1, SF_IGMP_TO_EXCLUDE, "a");
    report(1, SF_IGMP_BLOCK, "b");
    pass_ms(MEMBERSHIP_MS - 1);
    assert_passes(1, ALL);
    report(1, SF_IGMP_IS_EXCLUDE, "");
    pass_ms(1);
    report(1, SF_IGMP_BLOCK, "b");
    pass_ms(LEAVE_MS);
    assert_passes(1, "acdef");

    /* Only IGMP has a version without leaves. */
    send_older(2, 0x12, 131);
    older_leave(2);
    pass_ms(LEAVE_MS);
    assert_passes(2, family == SF_IPV4 ? ALL : "");
}

static void test_the_lowest_address_asks_and_the_others_follow_its_times(void **)
{
    struct sf_igmp_query general = {.max_response_ms = 4000, .robustness = 3, .interval_s = 10};
    struct sf_igmp_query specific = {.group = group_numbered(1), .max_response_ms = 1000};
    hear_query(US + 1, general, "");
    pass_ms(250);
    assert_int_equal(asked_count, 2);

    hear_query(US - 1, general, "");
    asked_count = 0;
    report(1, SF_IGMP_ALLOW, "abc");
    report(1, SF_IGMP_BLOCK, "a"); /* which is for the querier to follow up */
    specific.suppresses = true;
    hear_query(US - 1, specific, "b");
    specific.suppresses = false;
    hear_query(US - 1, specific, "c");
    pass_ms(2999);
    assert_passes(1, "abc");
    pass_ms(1);
    assert_passes(1, "ab");

    pass_ms(32'000 - 3000 - 1);
    assert_int_equal(asked_count, 0);
    pass_ms(1);
    assert_int_equal(asked_count, 1);
    assert_int_equal(asked[0].query.interval_s, 125);
    pass_ms(6000);
    assert_passes(1, "");
}

static void test_the_limit_refuses_only_what_is_new(void **)
{
    settings.max_memberships = 3;
    configure(true);
    report(1, SF_IGMP_TO_EXCLUDE, "");
    report(2, SF_IGMP_ALLOW, "ab");
    report(2, SF_IGMP_ALLOW, "c");
    report(3, SF_IGMP_TO_EXCLUDE, "");
    report(4, SF_IGMP_TO_INCLUDE, "");
    assert_passes(2, "ab");
    assert_passes(3, "");
    assert_int_equal(lan.port.refused[SF_IGMP_REFUSED_LIMIT], 2);

    settings.max_memberships = 1;
    configure(true);
    pass_ms(MEMBERSHIP_MS - 1);
    report(2, SF_IGMP_IS_INCLUDE, "ab");
    pass_ms(1);
    assert_passes(1, "");
    assert_passes(2, "ab");
    assert_int_equal(lan.port.memberships, 2);
}

static void test_a_source_specific_group_needs_a_source(void **)
{
    is_source_specific = true;
    report(1, SF_IGMP_ALLOW, "a");
    report(1, SF_IGMP_TO_EXCLUDE, "");
    older_join(1);
    older_leave(1);
    pass_ms(LEAVE_MS);
    assert_passes(1, "a");
    assert_int_equal(lan.port.refused[SF_IGMP_REFUSED_NO_SOURCE], 2);
}

static void test_what_the_table_refuses_is_tried_again(void **)
{
    table_is_full = true;
    report(1, SF_IGMP_ALLOW, "a");
    assert_int_equal(lan.port.refused[SF_IGMP_REFUSED_NO_ROOM], 1);
    table_is_full = false;
    pass_ms(1000);
    assert_passes(1, "a");
}

static void test_many_groups_each_end_on_time(void **)
{
    for (unsigned i = 0; i < GROUPS; i++, pass_ms(10))
        report(i * 37, SF_IGMP_ALLOW, "a");
    for (unsigned i = 0; i < GROUPS; i += 2)
        report(i * 37, SF_IGMP_BLOCK, "a");
    pass_ms(MEMBERSHIP_MS - 10 * GROUPS - 1);
    for (unsigned i = 0; i < GROUPS; i++) {
        assert_passes(i * 37 % GROUPS, i % 2 ? "a" : "");
        pass_ms(10);
        assert_passes(i * 37 % GROUPS, "");
    }
}

static void test_bad_messages_and_floods_are_refused(void **)
{
    struct sf_datagram datagram = report_of(1, SF_IGMP_ALLOW, set_of("ab"));
    for (unsigned size = 4; size < datagram.body_size; size++)
        receive(sealed(HOST, (uint8_t *)datagram.body, size));
    datagram = report_of(1, SF_IGMP_ALLOW, set_of("ab"));
    datagram.hops_left = 2;
    receive(datagram);
    datagram.hops_left = 1;
    ((uint8_t *)datagram.body)[datagram.body_size - 1] ^= 4; /* against its checksum */
    receive(datagram);
    assert_int_equal(lan.port.refused[SF_IGMP_REFUSED_INVALID], datagram.body_size - 4 + 2);
    report(1, SF_IGMP_BLOCK + 1, "a");
    assert_int_equal(changes, 0);

    datagram = report_of(1, SF_IGMP_ALLOW, set_of("ab"));
    for (unsigned i = 0; i < 10'000; i++)
        sf_igmp_link_receive(&lan, &datagram);
    assert_in_range(lan.port.refused[SF_IGMP_REFUSED_QUEUE_FULL], 9000, 9700);
    run();
    assert_passes(1, "ab");
}

static void test_long_times_are_written_with_an_exponent(void **)
{
    uint8_t body[SF_IGMP_LONGEST_QUERY_HEADER];
    struct sf_igmp_query query = {3, {.family = family}, 40'000, true, 2, 3600, {}};
    struct sf_datagram datagram = sealed(1, body, sf_igmp_write_query(&query, body));
    /* 400 tenths are (16 + 9) << 4; 40,000 is (4096 + 904) << 3; 3712 is (16 + 13) << 7. */
    if (family == SF_IPV4)
        assert_int_equal(body[1], 0x99);
    else
        assert_int_equal(body[4] << 8 | body[5], 0x8000 + 904);
    assert_memory_equal(body + datagram.body_size - 4, ((uint8_t[]){0x0a, 0xcd, 0, 0}), 4);
    struct sf_igmp_message message;
    assert_int_equal(sf_igmp_read(&datagram, &message), SF_IGMP_QUERY);
    assert_int_equal(message.query.max_response_ms, 40'000);
    assert_int_equal(message.query.interval_s, 3712);
}

/* The listener's part: RFC 3376, 5.1 and 5.2. The first host has an older version. */
static struct host {
    bool excludes;
    unsigned listed;
} hosts[4];

static unsigned wanted_by(struct host host)
{
    return host.excludes ? EVERY_SOURCE & ~host.listed : host.listed;
}

static void change_filter(struct host *host, struct host to)
{
    if (host == hosts) {
        if (to.excludes != host->excludes)
            (to.excludes ? older_join : older_leave)(1);
        to.listed = 0;
    } else if (to.excludes != host->excludes) {
        receive(report_of(1, to.excludes ? SF_IGMP_TO_EXCLUDE : SF_IGMP_TO_INCLUDE, to.listed));
    } else {
        receive(report_of(1, SF_IGMP_ALLOW, wanted_by(to) & ~wanted_by(*host)));
        receive(report_of(1, SF_IGMP_BLOCK, wanted_by(*host) & ~wanted_by(to)));
    }
    *host = to;
}

static void answer(const struct host *host, unsigned about)
{
    if (host == hosts && host->excludes)
        older_join(1);
    else if (about)
        receive(report_of(1, SF_IGMP_IS_INCLUDE, about & wanted_by(*host)));
    else
        receive(
            report_of(1, host->excludes ? SF_IGMP_IS_EXCLUDE : SF_IGMP_IS_INCLUDE, host->listed));
}

static unsigned live_for_ms(unsigned ms, uint64_t *random)
{
    unsigned wanted = 0;
    for (size_t i = 0; i < RTE_DIM(hosts); i++)
        wanted |= wanted_by(hosts[i]);
    for (unsigned passed = 0; passed < ms; passed += 250) {
        for (unsigned n = 0; n < asked_count; n++)
            for (size_t i = 0, first = sf_random(random); i < RTE_DIM(hosts); i++)
                answer(&hosts[(first + i) % RTE_DIM(hosts)], asked[n].sources);
        asked_count = 0;
        assert_int_equal(passing[1] & wanted, wanted);
        pass_ms(250);
    }
    return wanted;
}

static void test_hosts_that_come_and_go_never_cost_another_its_stream(void **)
{
    uint64_t random = 1;
    memset(hosts, 0, sizeof(hosts));
    settings.query_interval = 5;
    configure(true);
    for (unsigned round = 1; round <= 20'000; round++) {
        struct host to = {sf_random_below(&random, 4) == 0, sf_random(&random) & EVERY_SOURCE};
        to.listed &= to.excludes ? EVERY_SOURCE : sf_random(&random);
        change_filter(&hosts[sf_random_below(&random, RTE_DIM(hosts))], to);
        live_for_ms(1 + sf_random_below(&random, 3000), &random);
        if (round % 20 == 0) {
            unsigned wanted = live_for_ms(45'000, &random);
            assert_int_equal(passing[1], wanted);
        }
    }
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, start, stop)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(test_each_row_of_the_tables),
        TEST(test_it_asks_quickly_at_first_and_after_a_link_comes_up),
        TEST(test_an_answered_query_changes_nothing_and_is_repeated_with_the_flag),
        TEST(test_fast_leave_stops_at_once_and_still_asks),
        TEST(test_no_source_is_blocked_while_an_older_host_listens),
        TEST(test_the_lowest_address_asks_and_the_others_follow_its_times),
        TEST(test_the_limit_refuses_only_what_is_new),
        TEST(test_a_source_specific_group_needs_a_source),
        TEST(test_what_the_table_refuses_is_tried_again),
        TEST(test_many_groups_each_end_on_time),
        TEST(test_bad_messages_and_floods_are_refused),
        TEST(test_long_times_are_written_with_an_exponent),
        TEST(test_hosts_that_come_and_go_never_cost_another_its_stream),
    };
    family = SF_IPV4;
    int failed = cmocka_run_group_tests_name("IGMP", tests, NULL, NULL);
    family = SF_IPV6;
    return failed + cmocka_run_group_tests_name("MLD", tests, NULL, NULL);
}
