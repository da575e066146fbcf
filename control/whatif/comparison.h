/* Puts the same questions to two offline routers, and tallies where their answers differ.
 *
 * Questions are held and then asked in batches, so that each failure is staged once a batch.
 *
 * Threads: the routers'. Cost: 30 MB, and the tallies. */
#ifndef SF_CONTROL_WHATIF_COMPARISON_H
#define SF_CONTROL_WHATIF_COMPARISON_H

#include "control/whatif/tally.h"

/* The second router, as it is or with one link cut. */
struct sf_scenario {
    const char *link; /* or NULL. If there is one, the tally has no lists but `by_ports`. */
    uint64_t links;   /* sf_link_bit of the ports that go with it */
    struct sf_tally tally;
};

struct sf_comparison {
    struct sf_side sides[SF_SIDES];
    struct sf_fates fates;
    bool fails_each;
    struct sf_scenario *scenarios; /* once finished, the most harmful first */
    unsigned scenario_count;

    /* Of a trace. */
    uint64_t packets, bytes;
    uint64_t reasons_before[SF_INGRESS_DOWN + 1];

    unsigned held;
    struct sf_question *questions;
    struct sf_answer *answers_before;
};

/* The routers are borrowed. If it `fails_each`, they are alike, and there is a scenario for each of
 * their ports. NULL without memory. */
struct sf_comparison *sf_comparison_create(struct sf_router *const routers[SF_SIDES],
                                           bool fails_each, bool repair_checksums);

/* `comparison` may be NULL. */
void sf_comparison_destroy(struct sf_comparison *comparison);

bool sf_comparison_ask(struct sf_comparison *comparison, const struct sf_question *question,
                       struct sf_error *error);

/* Asks those that are held. */
bool sf_comparison_flush(struct sf_comparison *comparison, struct sf_error *error);

/* After the last question. */
bool sf_comparison_finish(struct sf_comparison *comparison, struct sf_error *error);

bool sf_comparison_has_loss(const struct sf_comparison *comparison);

#endif
