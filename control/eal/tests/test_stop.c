#include <stdatomic.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <rte_interrupts.h>

#include "control/eal/eal.h"
#include "tables/tests/support.h"

static atomic_ulong handled;

static void count(void *context)
{
    (void)context;
    handled++;
}

static void a_source_that_a_driver_left_is_not_read_after_the_stop(void **state)
{
    (void)state;
    struct sf_error error = {};
    assert_true(sf_eal_start_offline(1, &error));
    struct rte_intr_handle *left = rte_intr_instance_alloc(RTE_INTR_INSTANCE_F_SHARED);
    assert_int_equal(rte_intr_type_set(left, RTE_INTR_HANDLE_EXT), 0);
    assert_int_equal(rte_intr_fd_set(left, eventfd(1, 0)), 0);
    assert_int_equal(rte_intr_callback_register(left, count, NULL), 0);
    while (handled == 0)
        usleep(100);

    sf_eal_stop();
    unsigned long at_the_stop = handled;
    usleep(100'000);
    assert_int_equal(handled, at_the_stop);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_source_that_a_driver_left_is_not_read_after_the_stop),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
