/* Comparing and merging settled configurations.
 *
 * Threads: any. Cost: linear in the statements. */
#ifndef SF_CONTROL_CONFIG_COMPARE_H
#define SF_CONTROL_CONFIG_COMPARE_H

#include "control/config/config.h"

/* Walks two side by side. Set the first two fields, and zero the rest. */
struct sf_pairing {
    const struct sf_config *from, *to;
    const struct sf_statement *before, *after; /* of one object; either may be NULL */
    size_t taken_from, taken_to;
};

/* False at the end. */
bool sf_pairing_next(struct sf_pairing *pairing);

/* Whether both say the same, whoever said it. Either may be NULL. */
bool sf_statements_agree(const struct sf_statement *a, const struct sf_statement *b);

bool sf_configs_agree(const struct sf_config *a, const struct sf_config *b);

/* The later edit wins: an object that differs between `base` and `edited` is as in `edited`, and
 * any other is as in `running`. */
bool sf_config_merge(const struct sf_config *base, const struct sf_config *edited,
                     const struct sf_config *running, struct sf_config *merged,
                     struct sf_error *error);

/* The statements that, coming after `from`, settle to `to`, with its origins and its order. */
bool sf_config_delta(const struct sf_config *from, const struct sf_config *to,
                     struct sf_config *delta, struct sf_error *error);

/* Puts the statements that are not routes in the order in which their objects can be made. The list
 * is then no longer settled. */
bool sf_config_arrange(struct sf_config *config, struct sf_error *error);

#endif
