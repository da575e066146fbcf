/* What the self-test found. */
#ifndef SF_CONTROL_SELFTEST_RESULTS_H
#define SF_CONTROL_SELFTEST_RESULTS_H

#include "control/selftest/driver.h"
#include "control/selftest/loop.h"

#define SF_MOST_CHECKS 16

/* The share of the rounds that must be within the budget. */
#define SF_JUDGED_PERCENT 99.9

enum sf_check_result {
    SF_CHECK_NOT_RUN,
    SF_CHECK_PASSED,
    SF_CHECK_UNSUPPORTED, /* a device said that it cannot */
    SF_CHECK_FAILED,
};

struct sf_check_outcome {
    enum sf_check_result result;
    struct sf_error detail;
};

struct sf_check_row {
    const char *name;
    const char *meaning; /* of a failure */
    bool is_by_port;     /* and not by direction */
    struct sf_check_outcome outcomes[SF_ENDS];
};

struct sf_port_findings {
    struct sf_driver_facts facts;
    bool started, link_up;
    unsigned queues, mtu;
    struct sf_link_speed speed;
    struct sf_module module;
    struct sf_device_stats stats;
};

/* Zeroed at first. Its arrays are by port, or by the end that sends. */
struct sf_selftest_results {
    unsigned workers;
    bool huge_pages, physical_addresses, interrupted;
    struct sf_port_findings ports[SF_ENDS];
    unsigned row_count;
    struct sf_check_row rows[SF_MOST_CHECKS];
    struct sf_loop_result rates[SF_ENDS];
    struct sf_histogram times[SF_ENDS];
};

static inline uint64_t sf_packets_a_second(const struct sf_loop_result *rate)
{
    return rate->ns ? (uint64_t)(1e9 * (double)rate->forwarded / (double)rate->ns) : 0;
}

static inline unsigned sf_results_count(const struct sf_selftest_results *results,
                                        enum sf_check_result result)
{
    unsigned count = 0;
    for (const struct sf_check_row *row = results->rows; row < results->rows + results->row_count;
         row++)
        count += row->outcomes[0].result == result || row->outcomes[1].result == result;
    return count;
}

static inline bool sf_results_pass(const struct sf_selftest_results *results)
{
    return !results->interrupted && sf_results_count(results, SF_CHECK_FAILED) == 0;
}

#endif
