/* Keeping DPDK's memif driver from crashing the router.
 *
 * When the peer goes, the driver marks the device as disconnected and then, on DPDK's interrupt
 * thread, unmaps its rings. It waits neither for a burst that has begun nor for a close on another
 * thread, and it calls nobody back. So the program has a munmap of its own, which on that thread
 * first lets each worker finish its turn, and a memif is closed on that thread too. */
#ifndef SF_CONTROL_DEVICES_MEMIF_H
#define SF_CONTROL_DEVICES_MEMIF_H

struct sf_reclaimer;

/* Before these workers may reach a memif, and with false once they cannot.
 * Threads: the control thread. Cost: a lock. */
void sf_memif_guard(struct sf_reclaimer *of_workers, bool reachable);

/* Runs `work` on DPDK's interrupt thread, and waits for it. Threads: any other. */
void sf_memif_between_interrupts(void (*work)(void *context), void *context);

#endif
