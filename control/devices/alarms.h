/* What drivers and Linux say, on DPDK's interrupt thread, that a device needs. Threads: any. */
#ifndef SF_CONTROL_DEVICES_ALARMS_H
#define SF_CONTROL_DEVICES_ALARMS_H

#include <stdint.h>

/* In rising order of gravity. */
enum sf_alarm {
    SF_NO_ALARM,
    SF_ALARM_RESET,   /* a VF whose PF was reset, or a NIC whose watchdog fired */
    SF_ALARM_REMOVAL, /* it is gone, or Linux wants it back */
};

/* Starts afresh for an ethdev of the named device. */
void sf_alarms_listen(uint16_t ethdev, const char *name);

/* For NICs on uio, which Linux takes away without asking: has DPDK listen for that, and put
 * ordinary memory in place of their registers, so that touching those is no SIGBUS. */
void sf_alarms_expect_surprises(void);

/* The gravest since the last call. */
enum sf_alarm sf_alarms_take(uint16_t ethdev);

#endif
