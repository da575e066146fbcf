/* A router with one of everything, and random frames to send through it. */
#ifndef SF_DATAPLANE_TESTS_WORLD_H
#define SF_DATAPLANE_TESTS_WORLD_H

#include "dataplane/tests/model.h"

#define WORLD_DEVICES 4

struct world {
    struct sf_forwarding forwarding;
    struct sf_device devices[WORLD_DEVICES]; /* frames come in by the first */
    struct sf_reclaimer *reclaimer;
    struct sf_group *group, *bond;
    uint64_t random;
};

void world_create(struct world *world, uint64_t seed);
void world_destroy(struct world *world);

/* Draws anew which ports are in a VRF, and whether and how devices are bonded. */
void world_vary(struct world *world);

/* A number under `limit`. */
unsigned world_draw(struct world *world, unsigned limit);

/* Each of the frame's properties is unusual once in `rarity` times. */
struct model_frame world_frame(struct world *world, bool live, unsigned rarity);

/* Makes the frames the packets of `burst`, in buffers that the next call reuses. */
void world_load(struct sf_burst *burst, const struct model_frame *frames);

#endif
