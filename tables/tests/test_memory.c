/* What tables take from the kernel, and give back. */
#include <sys/mman.h>

#include "tables/memory/pages.h"
#include "tables/tests/naive.h"
#include "tables/tests/support.h"

static size_t bytes_taken;
/* Calls that take pages away or change their protection, and so interrupt every worker. */
static unsigned shootdowns;

typeof(sf_pages_take) __real_sf_pages_take, __wrap_sf_pages_take;
typeof(mmap) __real_mmap64, __wrap_mmap64;
typeof(munmap) __real_munmap, __wrap_munmap;

void *__wrap_sf_pages_take(size_t bytes)
{
    bytes_taken += sf_pages_round(bytes);
    return __real_sf_pages_take(bytes);
}

static bool is_resident(void *memory)
{
    unsigned char state = 0;
    return memory && mincore(memory, 1, &state) == 0 && state & 1;
}

void *__wrap_mmap64(void *at, size_t bytes, int access, int flags, int file, off_t offset)
{
    shootdowns += is_resident(at);
    return __real_mmap64(at, bytes, access, flags, file, offset);
}

int __wrap_munmap(void *at, size_t bytes)
{
    shootdowns += is_resident(at);
    return __real_munmap(at, bytes);
}

static void a_small_table_takes_under_32_kib(void **state)
{
    (void)state;
    static const char *const routes[] = {"0.0.0.0/0",       "10.0.0.0/8",       "172.16.0.0/12",
                                         "192.0.2.0/24",    "192.0.2.1/32",     "198.51.100.0/30",
                                         "198.51.100.1/32", "203.0.113.64/26",  "::/0",
                                         "fe80::/64",       "2001:db8::/32",    "2001:db8:1::/48",
                                         "2001:db8:1::/64", "2001:db8:1::1/128"};
    struct sf_reclaimer *reclaimer = sf_reclaimer_create(NULL);
    bytes_taken = 0;
    struct sf_fib *fib = sf_fib_create(reclaimer, 1);
    assert_in_range(bytes_taken, 1, 4096);
    for (size_t i = 0; i < RTE_DIM(routes); i++) {
        struct sf_prefix prefix = parse_prefix(routes[i]);
        assert_int_equal(change(fib, &prefix, 1), 0);
    }
    assert_in_range(bytes_taken, 1, 32 << 10);
    sf_fib_destroy(fib);
    sf_reclaimer_destroy(reclaimer);
}

static void change_many(struct sf_fib *fib, uint16_t hop)
{
    static const uint8_t lengths[] = {24, 32, 48, 128};
    uint64_t random = 1;
    for (unsigned i = 0; i < 200000; i++) {
        uint64_t words[2] = {sf_random(&random) & ~(uint64_t)(i % 4 < 2 ? 0 : 0xffff), i};
        struct sf_address address = sf_address_from(i % 4 < 2 ? SF_IPV4 : SF_IPV6, words);
        struct sf_prefix prefix = sf_prefix_of(&address, lengths[i % 4]);
        change(fib, &prefix, hop);
    }
}

static void growing_replacing_and_emptying_a_table_unmaps_nothing(void **state)
{
    (void)state;
    struct sf_reclaimer *reclaimer = sf_reclaimer_create(NULL);
    struct sf_fib *fib = NULL;
    shootdowns = 0;
    for (uint16_t round = 1; round <= 3; round++) {
        struct sf_fib *next = sf_fib_create(reclaimer, 1);
        change_many(next, round);
        sf_fib_destroy(fib);
        fib = next;
    }
    assert_true(sf_fib_stats(fib, SF_IPV4).lookup_bytes > 14 << 20);
    change_many(fib, SF_NO_HOP);
    sf_fib_destroy(fib);
    sf_reclaimer_poll(reclaimer);
    assert_int_equal(shootdowns, 0);
    sf_reclaimer_destroy(reclaimer);
    assert_true(shootdowns > 0);
}

static void polls_give_back_what_is_spare_beyond_the_limit(void **state)
{
    (void)state;
    const size_t frames = SF_SPARE_BYTES / SF_HUGE_PAGE + 20;
    struct sf_reclaimer *reclaimer = sf_reclaimer_create(NULL);
    sf_pages_free(sf_pages_allocate(frames * SF_HUGE_PAGE), frames * SF_HUGE_PAGE);
    shootdowns = 0;
    for (unsigned i = 0; i < 100; i++)
        sf_reclaimer_poll(reclaimer);
    assert_in_range(shootdowns, 15, 20);
    sf_reclaimer_destroy(reclaimer);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_small_table_takes_under_32_kib),
        cmocka_unit_test(growing_replacing_and_emptying_a_table_unmaps_nothing),
        cmocka_unit_test(polls_give_back_what_is_spare_beyond_the_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
