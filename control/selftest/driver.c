#include "control/selftest/driver.h"

#include <rte_ethdev.h>

#include "control/jobs/work.h"

struct question {
    struct sf_work work;
    uint16_t ethdev;
    bool link_up;
    struct sf_link_limits limits;
    int (*enable)(uint16_t ethdev);
    int refusal;
    struct sf_driver_facts facts;
};

static void ask(struct sf_bench *bench, unsigned end, struct question *question)
{
    sf_bench_settle(bench);
    const struct sf_open_device *device = sf_bench_device(bench, end);
    struct sf_error ignored;
    struct sf_work_queue *queue =
        device->status.state == SF_DEVICE_RUNNING
            ? sf_work_queue_create(bench->router->jobs, "sf-selftest", &ignored)
            : NULL;
    if (!queue)
        return;
    question->ethdev = device->status.ethdev;
    question->link_up = device->link_up;
    question->limits = sf_device_facts(device)->limits;
    sf_work_submit(queue, &question->work);
    sf_work_queue_close(queue);
    sf_jobs_drain(bench->router->jobs);
}

static void take_answer(struct sf_work *work)
{
    (void)work;
}

static void describe(struct sf_work *work)
{
    struct question *question = (struct question *)work;
    struct sf_driver_facts *facts = &question->facts;
    const struct sf_link_limits *limits = &question->limits;
    snprintf(facts->driver, sizeof(facts->driver), "%s", limits->driver);
    /* The device thread may have last looked before the link was up. */
    facts->fec = question->link_up && limits->has_fec ? sf_link_active_fec(question->ethdev) : NULL;
    facts->pause =
        question->link_up && limits->has_pause ? sf_link_active_pause(question->ethdev) : NULL;
    if (*limits->interface)
        sf_netdev_describe(limits->interface, facts);
    if (!*facts->linux_driver &&
        rte_eth_dev_fw_version_get(question->ethdev, facts->firmware, sizeof(facts->firmware)) != 0)
        *facts->firmware = '\0';
}

struct sf_driver_facts sf_driver_describe(struct sf_bench *bench, unsigned end)
{
    struct question question = {.work = {.run = describe, .done = take_answer}};
    ask(bench, end, &question);
    return question.facts;
}

static void try_mode(struct sf_work *work)
{
    struct question *question = (struct question *)work;
    question->refusal = -question->enable(question->ethdev);
}

int sf_driver_refusal(struct sf_bench *bench, unsigned end, int (*enable)(uint16_t ethdev))
{
    struct question question = {.work = {.run = try_mode, .done = take_answer}, .enable = enable};
    ask(bench, end, &question);
    return question.refusal;
}
