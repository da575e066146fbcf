/* Mapping in code and static data, so that no worker faults on what it uses for the first time.
 * Where it is allowed, they are also locked in memory.
 *
 * Threads: any. Cost: a read or a system call for each page. */
#ifndef SF_CONTROL_EAL_PREFAULT_H
#define SF_CONTROL_EAL_PREFAULT_H

/* The program, libc, and the libraries of DPDK's that it is linked with. Before the EAL starts,
 * since that loads every driver there is. */
void sf_prefault_program(void);

/* The driver that has this function, and the libraries that it names. */
void sf_prefault_driver(const void *function);

#endif
