/* How one router passes its open descriptors to the next: across exec, or by systemd's store.
 *
 * Threads: the control thread. */
#ifndef SF_CONTROL_DAEMON_SUCCESSION_H
#define SF_CONTROL_DAEMON_SUCCESSION_H

#include <sched.h>
#include <stddef.h>

#include "control/base/error.h"

/* How this process was started, which is how its successor is. */
struct sf_succession {
    char **command; /* the program's path, as it was executed, and its arguments */
    cpu_set_t cpus; /* before DPDK pinned the thread */
    int *inherited;
    size_t inherited_count;
};

/* Before any other thread is started. `arguments` follow the program's name. */
bool sf_succession_begin(struct sf_succession *succession, int count, char *const *arguments,
                         struct sf_error *error);
void sf_succession_end(struct sf_succession *succession);

/* The inherited socket that listens on `path`, or -1. */
int sf_succession_listener(const struct sf_succession *succession, const char *path);

/* Runs the program afresh in this process, with only the standard descriptors and these open.
 * Returns only if it fails. */
void sf_succession_exec(const struct sf_succession *succession, const int *fds, size_t count,
                        struct sf_error *error);

#endif
