#include "dataplane/interrupts.h"

#include <setjmp.h>
#include <signal.h>
#include <stddef.h>
#include <sys/mman.h>

#define TRIES 8
#define PAGE 4096

static sigjmp_buf refused;

static void give_up(int signal)
{
    (void)signal;
    siglongjmp(refused, 1);
}

/* The count must move with every fault, and stand still at least once without one. */
static bool follows_faults(volatile char *fresh_pages)
{
    struct sf_interrupts interrupts = {.visible = true};
    bool stood_still = false;
    for (size_t i = 0; i < TRIES; i++) {
        uint64_t before = sf_interrupts_seen(&interrupts);
        stood_still |= sf_interrupts_seen(&interrupts) == before;
        before = sf_interrupts_seen(&interrupts);
        fresh_pages[i * PAGE] = 1;
        if (sf_interrupts_seen(&interrupts) == before)
            return false;
    }
    return stood_still;
}

/* Valgrind, for one, cannot write a segment register at all. */
static bool survives_trying(volatile char *fresh_pages)
{
    if (sigsetjmp(refused, true))
        return false;
    return follows_faults(fresh_pages);
}

bool sf_interrupts_are_visible(void)
{
    /* Shared, because the kernel may map private pages several at a time. */
    void *pages =
        mmap(NULL, TRIES * PAGE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (pages == MAP_FAILED)
        return false;
    struct sigaction usual;
    sigaction(SIGILL, &(struct sigaction){.sa_handler = give_up}, &usual);
    bool visible = survives_trying(pages);
    sigaction(SIGILL, &usual, NULL);
    munmap(pages, TRIES * PAGE);
    return visible;
}
