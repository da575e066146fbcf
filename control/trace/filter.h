/* Compiling a tcpdump filter for the workers. libpcap may look up names, and its optimizer may take
 * seconds, so this is a task.
 *
 * A filter that does not say `vlan` looks past a frame's tag, as tcpdump does on Linux.
 *
 * Threads: the control thread. Cost: no call waits. */
#ifndef SF_CONTROL_TRACE_FILTER_H
#define SF_CONTROL_TRACE_FILTER_H

#include "control/jobs/task.h"
#include "dataplane/sampler.h"

#define SF_MOST_FILTER_STEPS 256

struct sf_compilation {
    struct sf_task task;

    /* Once the task is done. Whoever takes the memory, to free it later, leaves NULL. */
    struct sf_sample_filter filter;
    void *memory;

    char expression[];
};

/* The expression is the words, with blanks between. End it with sf_task_end. */
struct sf_compilation *sf_filter_compile(struct sf_jobs *jobs, char *const *words, unsigned count,
                                         struct sf_error *error);

#endif
