/* `--verdicts`, `--expect` and `--out`: what became of each packet.
 *
 * Threads: the router's. */
#ifndef SF_CONTROL_REPLAY_OUTPUTS_H
#define SF_CONTROL_REPLAY_OUTPUTS_H

#include "control/replay/expect.h"
#include "control/replay/feeder.h"

struct sf_outputs;

/* Any of the paths may be NULL. */
struct sf_output_options {
    const char *verdicts; /* may be "-" */
    bool with_prefix;
    const char *expect;
    const char *directory;
};

/* Fails if `path` is the same file as one of the NULL-terminated `inputs`. */
bool sf_check_not_an_input(const char *path, const char *const *inputs, struct sf_error *error);

/* No file in `inputs` is overwritten. */
struct sf_outputs *sf_outputs_create(const struct sf_router *router,
                                     const struct sf_output_options *options,
                                     const char *const *inputs, struct sf_error *error);

/* Whether the pass must keep frames, and whether rows must have their prefix. */
bool sf_outputs_need_frames(const struct sf_outputs *outputs);
bool sf_outputs_need_prefixes(const struct sf_outputs *outputs);

/* For the packet that was last taken from the feeder. `row` has all but its port. */
bool sf_outputs_write(struct sf_outputs *outputs, struct sf_verdict_row row,
                      struct sf_feeder *feeder, const struct sf_departure *departure,
                      struct sf_mismatches *differences, struct sf_error *error);

/* After the last packet: whatever else was expected is a difference. */
bool sf_outputs_end(struct sf_outputs *outputs, struct sf_mismatches *differences,
                    struct sf_error *error);

/* Flushes and frees. False if any byte failed to reach its file. */
bool sf_outputs_finish(struct sf_outputs *outputs, struct sf_error *error);

#endif
