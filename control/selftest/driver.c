#include "control/selftest/driver.h"

#include <rte_ethdev.h>

#include "control/jobs/work.h"

struct question {
    struct sf_work work;
    uint16_t ethdev;
    const char *device;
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
    question->device = device->given.text;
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
    struct rte_eth_dev_info info;
    if (rte_eth_dev_info_get(question->ethdev, &info) == 0)
        snprintf(facts->driver, sizeof(facts->driver), "%s", info.driver_name);
    char interface[IFNAMSIZ];
    if (sf_device_argument(question->device, ",iface=", interface, sizeof(interface))) {
        sf_netdev_describe(interface, facts); /* the driver would make up a speed */
        return;
    }
    if (rte_eth_dev_fw_version_get(question->ethdev, facts->firmware, sizeof(facts->firmware)) != 0)
        *facts->firmware = '\0';
    struct rte_eth_link link;
    if (rte_eth_link_get_nowait(question->ethdev, &link) == 0 && link.link_status &&
        link.link_speed != RTE_ETH_SPEED_NUM_UNKNOWN) {
        facts->speed_mbps = link.link_speed;
        facts->half_duplex = link.link_speed && link.link_duplex == RTE_ETH_LINK_HALF_DUPLEX;
    }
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
