/* The arithmetic of the data plane. Whole packets are tested end to end. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "dataplane/flow.h"
#include "dataplane/histogram.h"
#include "dataplane/ipv4.h"
#include "dataplane/rate_limit.h"
#include "tables/random.h"

/* RFC 1071, byte by byte. */
static unsigned recomputed_checksum(struct sf_ipv4 ip)
{
    ip.checksum = 0;
    const uint8_t *bytes = (const uint8_t *)&ip;
    unsigned sum = 0;
    for (unsigned i = 0; i < sizeof(ip); i += 2)
        sum += bytes[i] << 8 | bytes[i + 1];
    while (sum >> 16)
        sum = (sum & 0xffff) + (sum >> 16);
    return sum ^ 0xffff;
}

static void checksum_update_equals_recomputation_from_every_value(void **state)
{
    (void)state;
    for (unsigned start = 0; start <= 0xffff; start++) {
        for (unsigned ttl = 2; ttl <= 255; ttl += 23) {
            /* The ID is chosen to make `start` the right checksum, in either form of zero. */
            struct sf_ipv4 ip = {SF_IPV4_PLAIN,
                                 0,
                                 RTE_BE16(20),
                                 0,
                                 0,
                                 ttl,
                                 17,
                                 rte_cpu_to_be_16(start),
                                 RTE_BE32(0xc0000201),
                                 RTE_BE32(0xc6336401)};
            struct sf_ipv4 filler = ip;
            filler.id = ip.checksum;
            ip.id = rte_cpu_to_be_16(recomputed_checksum(filler));
            assert_true(sf_ipv4_plain_checksum_is_right(&ip));

            sf_ipv4_lower_ttl(&ip);
            assert_int_equal(ip.ttl, ttl - 1);
            assert_int_equal(rte_be_to_cpu_16(ip.checksum), recomputed_checksum(ip));
        }
    }
}

static void only_the_right_checksum_passes(void **state)
{
    (void)state;
    uint64_t random = 1;
    for (unsigned header = 0; header < 64; header++) {
        uint64_t words[3] = {sf_random(&random), sf_random(&random), sf_random(&random)};
        struct sf_ipv4 ip;
        memcpy(&ip, words, sizeof(ip));
        unsigned right = recomputed_checksum(ip);
        for (unsigned checksum = 0; checksum < 0xffff; checksum++) {
            ip.checksum = rte_cpu_to_be_16(checksum);
            assert_int_equal(sf_ipv4_plain_checksum_is_right(&ip), checksum == right);
        }
    }
}

static void percentiles_round_up_by_at_most_a_thirty_second(void **state)
{
    (void)state;
    static struct sf_histogram histogram;
    for (uint64_t ns = 1; ns <= 100000; ns++)
        sf_histogram_add(&histogram, ns, 3, 25000);
    static const double percents[] = {0.001, 1, 50, 99, 99.9, 99.99};
    for (unsigned i = 0; i < RTE_DIM(percents); i++) {
        uint64_t exact = (uint64_t)(percents[i] * 1000 + 0.5);
        assert_in_range(sf_histogram_percentile(&histogram, percents[i]), exact,
                        exact + exact / 32);
    }
    assert_int_equal(sf_histogram_percentile(&histogram, 100), 100000);
    assert_int_equal(histogram.over_budget, 3 * 75000);
    assert_int_equal(sf_histogram_bucket(UINT64_MAX), SF_HISTOGRAM_BUCKETS - 1);
}

static void rate_limit_allows_its_burst_and_then_its_rate(void **state)
{
    (void)state;
    uint64_t bucket = 0;
    unsigned allowed = 0;
    for (uint64_t us = 0; us < 2000000; us++) {
        allowed += sf_rate_allows(&bucket, (struct sf_rate){250, 50}, 5000000000 + us * 1000);
        if (us == 1000)
            assert_in_range(allowed, 50, 51);
    }
    assert_in_range(allowed, 549, 551);
}

static void fragments_of_a_datagram_share_a_flow(void **state)
{
    (void)state;
    struct {
        struct sf_ipv4 ip;
        uint32_t ports;
    } a = {{SF_IPV4_PLAIN, .total_length = RTE_BE16(24), .protocol = 17, .source = 1}, 1}, b = a;
    b.ports = 2;
    assert_int_not_equal(sf_flow_hash(&a, sizeof(a)), sf_flow_hash(&b, sizeof(b)));
    a.ip.fragment = SF_IPV4_MORE_FRAGMENTS;
    b.ip.fragment = RTE_BE16(100);
    assert_int_equal(sf_flow_hash(&a, sizeof(a)), sf_flow_hash(&b, sizeof(b)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(checksum_update_equals_recomputation_from_every_value),
        cmocka_unit_test(only_the_right_checksum_passes),
        cmocka_unit_test(percentiles_round_up_by_at_most_a_thirty_second),
        cmocka_unit_test(rate_limit_allows_its_burst_and_then_its_rate),
        cmocka_unit_test(fragments_of_a_datagram_share_a_flow),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
