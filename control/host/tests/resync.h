#ifndef SF_CONTROL_HOST_TESTS_RESYNC_H
#define SF_CONTROL_HOST_TESTS_RESYNC_H

#include "control/host/kernel.h"

/* Ends every dump that the resync still wants, as if Linux had no more to list. */
static inline void run_resync_out(struct sf_kernel *kernel)
{
    struct sf_dump_subject subjects[SF_FACT_KINDS + 2];
    while (sf_kernel_wanted_dumps(kernel, subjects) > 0)
        sf_kernel_end_dump(kernel);
    while (sf_kernel_finish_resync(kernel))
        continue;
}

#endif
