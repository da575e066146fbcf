/* `--verdicts` and `--out`: what the first pass did with each packet. */
#ifndef SF_CONTROL_REPLAY_OUTPUTS_H
#define SF_CONTROL_REPLAY_OUTPUTS_H

#include "control/replay/feeder.h"

struct sf_outputs;

/* Fails if `path` is the same file as one of the NULL-terminated `inputs`. */
bool sf_check_not_an_input(const char *path, const char *const *inputs, struct sf_error *error);

/* Either path may be NULL, and `verdicts_path` may be "-". No file in `inputs` is overwritten. */
struct sf_outputs *sf_outputs_create(const struct sf_router *router, const char *verdicts_path,
                                     const char *directory, const char *const *inputs,
                                     struct sf_error *error);

bool sf_outputs_write(struct sf_outputs *outputs, uint64_t number,
                      const struct sf_departure *departure, struct sf_error *error);

/* Flushes and frees. False if any byte failed to reach its file. */
bool sf_outputs_finish(struct sf_outputs *outputs, struct sf_error *error);

#endif
