/* All that is known of the kernel: the model, and the tables that are followed. Hands each message
 * to the model or the mirrors that it concerns, and takes whichever are stale through one resync
 * together. It does no input or output but logging.
 *
 * Threads: the control thread. Cost: a route change for a message about a route; otherwise linear
 * in the tables. */
#ifndef SF_CONTROL_HOST_KERNEL_H
#define SF_CONTROL_HOST_KERNEL_H

#include "control/host/dump.h"
#include "control/host/mirror.h"

struct sf_kernel {
    struct sf_model model;
    const struct sf_vrfs *vrfs;
    TAILQ_HEAD(, sf_kernel_table) tables;
    void *by_number; /* a tsearch tree */
    size_t table_count;
    bool has_failed;                   /* since the latest resync began */
    struct sf_kernel_table *finishing; /* those before it are through this resync */
};

void sf_kernel_init(struct sf_kernel *kernel, const struct sf_vrfs *vrfs,
                    sf_twin_finder *port_of_twin, const void *context);
void sf_kernel_release(struct sf_kernel *kernel);

/* These two may come at any point of a resync. The routes stay when a table is dropped. */
bool sf_kernel_add_table(struct sf_kernel *kernel, uint32_t number, struct sf_vrf *vrf,
                         struct sf_error *error);
void sf_kernel_drop_table(struct sf_kernel *kernel, uint32_t number);

/* The RTNLGRP_ groups whose every message sf_kernel_take_notice must get: always, and once a table
 * is followed. */
extern const int sf_host_groups[], sf_route_groups[];

void sf_kernel_take_notice(struct sf_kernel *kernel, const struct nlmsghdr *message);

/* A VRF has come, or is about to go. Routes to its device, if Linux has one, change their meaning.
 * Cost: linear in the links. */
void sf_kernel_take_vrf(struct sf_kernel *kernel, const struct sf_vrf *vrf);

/* Messages have been lost: by an overrun if `cause` is NULL. */
void sf_kernel_lose_track(struct sf_kernel *kernel, const struct sf_error *cause);

enum sf_kernel_health {
    SF_IN_STEP,
    SF_STALE,
    SF_FAILING, /* and so stale, but there is no hurry to fail again */
};

/* Between resyncs. It logs the changes that an operator should know of. */
enum sf_kernel_health sf_kernel_review(struct sf_kernel *kernel);

/* A resync: begin; dump and end the dump while any is wanted; then finish until that returns false.
 * Begin and end only when no notice is waiting. */
void sf_kernel_begin_resync(struct sf_kernel *kernel);

/* `subjects` has room for SF_FACT_KINDS, and two for each table. Returns how many are wanted. */
size_t sf_kernel_wanted_dumps(const struct sf_kernel *kernel, struct sf_dump_subject *subjects);
void sf_kernel_take_dumped(struct sf_kernel *kernel, const struct sf_dumped *dumped);
void sf_kernel_end_dump(struct sf_kernel *kernel);
bool sf_kernel_finish_resync(struct sf_kernel *kernel);

#endif
