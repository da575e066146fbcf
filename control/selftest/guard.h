/* Refusing devices that something else uses, before DPDK touches them. */
#ifndef SF_CONTROL_SELFTEST_GUARD_H
#define SF_CONTROL_SELFTEST_GUARD_H

#include "control/selftest/netdev.h"

#define SF_MOST_GUARDED 16

/* Zeroed at first. */
struct sf_guard {
    unsigned count;
    struct sf_idle_netdev interfaces[SF_MOST_GUARDED];
};

/* Fails if any PCI device or Linux interface that `words` names is missing or in use. `words` is a
 * device with its arguments, or an argument of the EAL, which can name devices too. */
bool sf_guard_check(struct sf_guard *guard, const char *words, struct sf_error *error);

/* Leaves the interfaces as they were found. After the devices have closed. */
void sf_guard_restore(const struct sf_guard *guard);

#endif
