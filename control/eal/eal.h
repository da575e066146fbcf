/* Starting DPDK. Once in a process, on the thread that becomes the control thread. */
#ifndef SF_CONTROL_EAL_EAL_H
#define SF_CONTROL_EAL_EAL_H

#include <stdint.h>

#include "control/base/error.h"

/* For replay: needs no root, huge pages or devices, and shares nothing with other processes. */
bool sf_eal_start_offline(unsigned workers, struct sf_error *error);

/* For the daemon. Passes on the user's EAL arguments, adds sound ones for whatever they leave
 * open, and logs the result. `workers` 0 leaves the number to the arguments, or else to us. */
bool sf_eal_start_live(unsigned workers, int argc, char **argv, struct sf_error *error);

/* Whether it runs without huge pages though nobody asked for that. Threads: any. */
bool sf_eal_fell_back_to_small_pages(void);

/* Runs drivers' timers, such as ENA's watchdog. Threads: the control thread, many times a second.
 */
void sf_eal_run_timers(void);

/* After the workers have stopped and the devices are closed. Gives back the huge pages. */
void sf_eal_stop(void);

#endif
