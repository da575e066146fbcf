/* Keeping what workers read on their NUMA node. After the EAL has started. */
#ifndef SF_CONTROL_EAL_NUMA_H
#define SF_CONTROL_EAL_NUMA_H

/* The node with the most workers. Threads: any. */
int sf_numa_workers_node(void);

/* Moves the process's ordinary memory to that node. From now on the calling thread, and those that
 * it starts, take memory from there while it has any; so do the tables, which the control thread
 * allocates and touches. Before any device is started. */
void sf_numa_prefer_workers_node(void);

#endif
