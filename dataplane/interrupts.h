/* Evidence that a thread lost its CPU to an interrupt, without a system call or any privilege.
 *
 * Returning from an interrupt or a fault, an x86-64 CPU clears each data segment register that
 * holds a null selector, even one whose privilege bits are set. Nothing in 64-bit code uses ES, so
 * we keep 1 in it, and finding 0 there proves an interrupt. The converse is weaker: a hypervisor
 * can take the CPU without one. */
#ifndef SF_DATAPLANE_INTERRUPTS_H
#define SF_DATAPLANE_INTERRUPTS_H

#include <rte_branch_prediction.h>

#include "dataplane/counter.h"

struct sf_interrupts {
    bool visible; /* from sf_interrupts_are_visible */
    sf_counter seen;
};

/* Tries it out, since it fails on other architectures, with FRED, and under some emulators.
 *
 * Threads: the control thread, before the workers start. Cost: a few page faults. */
bool sf_interrupts_are_visible(void);

/* A count that grows between two calls if an interrupt came between them.
 *
 * Threads: the one that owns `interrupts`. Cost: a register read, unless an interrupt came. */
static inline uint64_t sf_interrupts_seen(struct sf_interrupts *interrupts)
{
#ifdef __x86_64__
    if (likely(interrupts->visible)) {
        unsigned selector;
        __asm__ volatile("mov %%es, %0" : "=r"(selector));
        if (unlikely(selector == 0)) {
            __asm__ volatile("mov %0, %%es" : : "r"(1));
            sf_counter_add(&interrupts->seen, 1);
        }
    }
#endif
    return sf_counter_read(&interrupts->seen);
}

#endif
