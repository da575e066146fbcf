/* The destinations of a generated trace, drawn from route files. */
#ifndef SF_CONTROL_GEN_TARGETS_H
#define SF_CONTROL_GEN_TARGETS_H

#include "control/gen/options.h"
#include "tables/prefix.h"

struct sf_target;

struct sf_targets {
    struct sf_target *routes;
    size_t count, capacity;
    size_t usable;   /* routes that forward to routable addresses */
    unsigned family; /* 0 for both */
    bool has_ipv6;
};

/* Fails unless some route is usable. Free the targets either way. */
bool sf_targets_load(struct sf_targets *targets, const struct sf_gen_options *options,
                     struct sf_error *error);
void sf_targets_free(struct sf_targets *targets);

/* A routable address in a route, every usable route being as likely. */
struct sf_address sf_targets_draw(const struct sf_targets *targets, uint64_t *random);

/* Finds `count` addresses whose best routes use as many different ports as can be found. */
bool sf_targets_draw_apart(const struct sf_targets *targets, uint64_t *random,
                           struct sf_address *addresses, unsigned count, struct sf_error *error);

#endif
