/* Time from the CPU's cycle counter. Threads: any, once DPDK has started. */
#ifndef SF_DATAPLANE_CLOCK_H
#define SF_DATAPLANE_CLOCK_H

#include <rte_atomic.h>
#include <rte_cycles.h>

#define SF_NS_PER_SECOND UINT64_C(1000000000)

static inline double sf_ns_per_cycle(void)
{
    return (double)SF_NS_PER_SECOND / (double)rte_get_tsc_hz();
}

static inline uint64_t sf_cycles_to_ns(uint64_t cycles, double ns_per_cycle)
{
    return (uint64_t)(int64_t)((double)(int64_t)cycles * ns_per_cycle);
}

/* The cycle counter, read only after every earlier instruction has finished. */
static inline uint64_t sf_cycles_when_done(void)
{
    rte_rmb();
    return rte_rdtsc();
}

static inline uint64_t sf_now_ns(void)
{
    return sf_cycles_to_ns(rte_rdtsc(), sf_ns_per_cycle());
}

#endif
