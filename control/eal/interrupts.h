/* Stopping DPDK's interrupt thread.
 *
 * rte_eal_cleanup unmaps DPDK's memory and leaves that thread running. If a driver has left a
 * source registered, as memif does its listener, the thread then reads it and crashes. */
#ifndef SF_CONTROL_EAL_INTERRUPTS_H
#define SF_CONTROL_EAL_INTERRUPTS_H

/* For good: no interrupt or alarm is handled afterwards.
 * Threads: the control thread, once. Cost: waits for that thread, for a few seconds at most. */
void sf_interrupts_stop(void);

#endif
