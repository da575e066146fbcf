#include <poll.h>
#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

#include <cmocka.h>

#include "control/jobs/feed.h"
#include "control/jobs/work.h"

#define COUNT 10000

struct item {
    struct sf_work work;
    pthread_t ran_on;
    unsigned ran_as, completed_as;
};

static struct sf_jobs jobs;
static struct sf_work_queue *queue;
static struct sf_error error;
static unsigned ran, completed;

static int open_queue(void **state)
{
    (void)state;
    ran = completed = 0;
    return sf_jobs_open(&jobs, &error) && (queue = sf_work_queue_create(&jobs, "test", &error))
               ? 0
               : -1;
}

static void note_run(struct sf_work *work)
{
    struct item *item = (struct item *)work;
    item->ran_on = pthread_self();
    item->ran_as = ran++;
}

static void note_completion(struct sf_work *work)
{
    ((struct item *)work)->completed_as = completed++;
}

static void close_all(void)
{
    sf_work_queue_close(queue);
    sf_jobs_close(&jobs);
}

static void work_runs_and_completes_in_order_even_after_a_close(void **state)
{
    (void)state;
    static struct item items[COUNT];
    for (unsigned i = 0; i < COUNT; i++) {
        items[i].work = (struct sf_work){.run = note_run, .done = note_completion};
        sf_work_submit(queue, &items[i].work);
    }
    assert_int_equal(completed, 0);
    close_all();
    for (unsigned i = 0; i < COUNT; i++) {
        assert_int_equal(items[i].ran_as, i);
        assert_int_equal(items[i].completed_as, i);
        assert_false(pthread_equal(items[i].ran_on, pthread_self()));
    }
}

static void submit_again(struct sf_work *work)
{
    if (++completed < COUNT)
        sf_work_submit(queue, work);
}

static void every_completion_rings_the_bell(void **state)
{
    (void)state;
    struct item item = {.work = {.run = note_run, .done = submit_again}};
    sf_work_submit(queue, &item.work);
    while (completed < COUNT) {
        uint64_t rings;
        assert_int_equal(poll(&(struct pollfd){jobs.bell, POLLIN, 0}, 1, 20000), 1);
        assert_int_equal(read(jobs.bell, &rings, sizeof(rings)), sizeof(rings));
        while (sf_jobs_turn(&jobs))
            continue;
    }
    assert_int_equal(ran, COUNT);
    close_all();
}

static void run_slowly_and_free(struct sf_work *work)
{
    usleep(20000);
    ran++;
    free(work);
}

static void close_waits_for_work_that_has_no_completion(void **state)
{
    (void)state;
    struct sf_work *work = calloc(1, sizeof(*work));
    work->run = run_slowly_and_free;
    sf_work_submit(queue, work);
    close_all();
    assert_int_equal(ran, 1);
}

static int to_producer[2], from_producer[2];

static bool echo(void *source, struct sf_feed_sender *sender, struct sf_error *failure)
{
    (void)source, (void)sender, (void)failure;
    char byte;
    return read(to_producer[0], &byte, 1) == 1 && write(from_producer[1], &byte, 1) == 1;
}

static void close_does_not_wait_for_a_feed_that_is_stuck(void **state)
{
    (void)state;
    assert_int_equal(pipe(to_producer) | pipe(from_producer), 0);
    struct sf_feed *feed = sf_feed_start(&jobs, echo, NULL, &error);
    void *record;
    assert_int_equal(sf_feed_next(feed, &record, &error), SF_WAITING);
    sf_feed_close(feed);
    close_all();

    char byte = 0;
    assert_int_equal(write(to_producer[1], "x", 1), 1);
    assert_int_equal(read(from_producer[0], &byte, 1), 1);
    assert_int_equal(byte, 'x');
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(work_runs_and_completes_in_order_even_after_a_close, open_queue),
        cmocka_unit_test_setup(every_completion_rings_the_bell, open_queue),
        cmocka_unit_test_setup(close_waits_for_work_that_has_no_completion, open_queue),
        cmocka_unit_test_setup(close_does_not_wait_for_a_feed_that_is_stuck, open_queue),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
