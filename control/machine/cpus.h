/* Sets of CPUs, and which of them the router takes. Threads: any. */
#ifndef SF_CONTROL_MACHINE_CPUS_H
#define SF_CONTROL_MACHINE_CPUS_H

#include <sched.h>

struct sf_cpus_text {
    char text[160];
};

/* Reads a list such as "0,2-5", up to the first character that cannot belong to it. */
cpu_set_t sf_cpus_parse(const char *list);
struct sf_cpus_text sf_cpus_text(const cpu_set_t *cpus);

/* Fills `chosen` with the control thread's CPU and then one for each worker. Returns how many CPUs
 * the process may use; if those are too few, some are chosen twice. */
unsigned sf_cpus_choose(unsigned workers, int *chosen);

/* Its NUMA node; 0 on a machine without any. */
int sf_cpu_node(int cpu);

#endif
