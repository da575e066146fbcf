/* The sizes that the manual promises. */
#include "tables/fib.h"
#include "tables/tests/support.h"

#define HOSTS (1U << 24)
#define PREFIXES (1U << 22)
#define BATCH 256

/* Distinct for each `n` below 2^bits. */
static uint32_t scatter(uint32_t n, unsigned bits)
{
    uint32_t mask = UINT32_MAX >> (32 - bits);
    n = n * 0x2c1b3c6dU & mask;
    return (n ^ n >> bits / 2) * 0x297a2d39U & mask;
}

static uint16_t hop_of(uint32_t n)
{
    return 1 + n % SF_MAX_HOP;
}

/* Routes of one length, which differ in their last bits: 32 of them, or as many as there are. */
static void check(enum sf_family family, unsigned length, uint32_t count)
{
    struct sf_reclaimer *reclaimer = sf_reclaimer_create(NULL);
    struct sf_fib *fib = sf_fib_create(reclaimer, 0);
    unsigned bits = RTE_MIN(length, 32U);
    for (unsigned adding = 2; adding-- > 0;) {
        for (uint32_t first = 0; first < count; first += BATCH) {
            uint32_t ipv4[BATCH];
            uint8_t ipv6[BATCH][16] = {0};
            uint16_t hops[BATCH];
            for (uint32_t i = 0; i < BATCH; i++) {
                ipv4[i] = scatter(first + i, bits) << (32 - bits);
                memcpy(&ipv6[i][(length - bits) / 8], &(uint32_t){htobe32(ipv4[i])}, 4);
                struct sf_prefix prefix = {sf_address_from(family, ipv6[i]), length};
                if (adding)
                    assert_int_equal(sf_fib_set(fib, &prefix, hop_of(first + i)), 0);
            }
            if (family == SF_IPV4)
                sf_fib_lookup4(fib, ipv4, hops, BATCH);
            else
                sf_fib_lookup6(fib, ipv6, hops, BATCH);
            for (uint32_t i = 0; i < BATCH; i++)
                assert_int_equal(hops[i], hop_of(first + i));
        }
    }
    assert_int_equal(sf_fib_stats(fib, family).routes, count);
    sf_fib_destroy(fib);
    sf_reclaimer_destroy(reclaimer);
}

static void sixteen_million_hosts(void **state)
{
    (void)state;
    check(SF_IPV4, 32, HOSTS);
    check(SF_IPV6, 128, HOSTS);
}

static void four_million_prefixes(void **state)
{
    (void)state;
    check(SF_IPV4, 24, PREFIXES);
    check(SF_IPV6, 48, PREFIXES);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sixteen_million_hosts),
        cmocka_unit_test(four_million_prefixes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
