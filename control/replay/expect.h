/* `--expect`: the differences between a replay's verdicts and those that an earlier one wrote.
 *
 * Cost: the file is read alongside the packets, in fixed memory. */
#ifndef SF_CONTROL_REPLAY_EXPECT_H
#define SF_CONTROL_REPLAY_EXPECT_H

#include "control/base/error.h"
#include "dataplane/outcome.h"
#include "tables/prefix.h"

#define SF_DIFFERENCES_LISTED 10

/* A line of `--verdicts`. */
struct sf_verdict_row {
    uint64_t number;
    struct sf_address destination; /* SF_NO_FAMILY if it has none */
    enum sf_verdict verdict;
    const char *port;        /* "-" for none; those of multicast are joined by commas */
    struct sf_prefix prefix; /* all zeros for none */
};

struct sf_mismatches {
    uint64_t count;
    struct sf_mismatch {
        uint64_t number;
        /* The columns after the number, with blanks between. Empty if that side has no such row. */
        char expected[200], actual[200];
    } first[SF_DIFFERENCES_LISTED];
};

struct sf_expectation;

/* Fails at once for a file that does not start with verdicts. "-" is stdin. */
struct sf_expectation *sf_expectation_open(const char *path, struct sf_error *error);
void sf_expectation_close(struct sf_expectation *expectation);

/* Whether the file has the column of prefixes, which is then compared too. */
bool sf_expectation_has_prefixes(const struct sf_expectation *expectation);

/* Takes every packet's row in order, and then NULL. Fails only if the file cannot be read. */
bool sf_expectation_compare(struct sf_expectation *expectation, const struct sf_verdict_row *actual,
                            struct sf_mismatches *differences, struct sf_error *error);

#endif
