/* The router under test: real workers, and the ports A and B, set up by the router's own commands.
 * It has no slow path, so it sends nothing of its own accord, and what it punts comes here. */
#ifndef SF_CONTROL_SELFTEST_BENCH_H
#define SF_CONTROL_SELFTEST_BENCH_H

#include "control/router/router.h"
#include "control/selftest/frames.h"

#define SF_ENDS 2 /* A is 0 and B is 1. A direction is known by the end that sends. */
#define SF_TEST_VLAN 100
#define SF_BENCH_NAP_US 1000

struct sf_selftest_options {
    struct sf_port_request ports[SF_ENDS];
    uint64_t workers; /* 0 leaves it to the EAL's arguments */
    uint64_t budget_ns, duration_ns, wait_ns;
    bool json;
    int eal_count;
    char **eal_arguments;
};

/* Zeroed at first, but for the options. */
struct sf_bench {
    const struct sf_selftest_options *options;
    struct sf_router *router;
    bool eal_started;
    bool interrupted; /* by a signal: from then on nothing is sent, and nothing waits */
    struct sf_interface *ports[SF_ENDS], *vlan_ports[SF_ENDS];
    uint32_t last_batch;

    /* If set, it sees each packet that a worker punts. */
    void (*hear)(void *listener, const struct sf_punt *punt, unsigned worker);
    void *listener;
};

static inline char sf_end_name(unsigned end)
{
    return (char)('A' + end);
}

/* Takes over SIGINT, SIGTERM and SIGHUP, and starts DPDK and the workers. It fails for a mistake in
 * the options; a device that would not start leaves its port absent. Close it in either case. */
bool sf_bench_open(struct sf_bench *bench, struct sf_error *error);
void sf_bench_close(struct sf_bench *bench);

/* Runs one of the router's commands to its end. */
bool sf_bench_command(struct sf_bench *bench, struct sf_error *error, const char *format, ...)
    SF_PRINTF(3);

/* Sleeps, and then does the control thread's work. False once it is interrupted. */
bool sf_bench_turn(struct sf_bench *bench, unsigned nap_us);

/* Waits until the devices have the filters that were asked for. No device thread is then at work,
 * nor will be before the next turn or command. */
void sf_bench_settle(struct sf_bench *bench);

/* Whether both links are up: now, or within the options' wait. */
bool sf_bench_has_link(const struct sf_bench *bench);
bool sf_bench_await_link(struct sf_bench *bench);

/* A wait for frames. It also lasts until every worker has had a chance to receive them, so that a
 * busy machine does not pass for a NIC that loses frames. */
struct sf_patience {
    uint64_t until_ns;
    unsigned chances; /* that all the workers have had */
    uint64_t turns[SF_MAX_WORKERS];
};

struct sf_patience sf_bench_patience(const struct sf_bench *bench, uint64_t ns);
bool sf_bench_is_patient(const struct sf_bench *bench, struct sf_patience *patience);

/* How long a frame may take before it counts as lost. */
static inline uint64_t sf_bench_loss_ns(const struct sf_bench *bench)
{
    return bench->options->wait_ns / 10;
}

static inline const struct sf_open_device *sf_bench_device(const struct sf_bench *bench,
                                                           unsigned end)
{
    return bench->ports[end]->lower->devices[0];
}

/* The address of an end's port. */
struct sf_address sf_bench_address(unsigned end, enum sf_family family);

/* The shortest IPv4 frame from one end to the other's port, in a new batch. */
struct sf_test_frame sf_bench_frame(struct sf_bench *bench, unsigned from);

/* Queues the frame as the router does its own, with the port's tag. False if there is no room. */
bool sf_bench_send(const struct sf_bench *bench, const struct sf_interface *port,
                   const struct sf_test_frame *frame);

#endif
