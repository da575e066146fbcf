/* What a port asks of its device, and how the asking can end. */
#ifndef SF_CONTROL_DEVICES_REQUEST_H
#define SF_CONTROL_DEVICES_REQUEST_H

#include "control/devices/device_string.h"
#include "control/jobs/job.h"
#include "dataplane/wire.h"

#define SF_DEVICE_LABEL_SIZE 64

struct sf_device_request {
    struct sf_jobs *jobs;             /* to which its work queue returns */
    char label[SF_DEVICE_LABEL_SIZE]; /* begins its lines in the log */
    char device[SF_DEVICE_STRING_SIZE];
    unsigned mtu;
    unsigned workers;
    bool speaks_lacp;
    bool has_mac; /* otherwise it keeps its own address */
    uint8_t mac[SF_MAC_SIZE];
    struct sf_link_settings link;
    bool shut; /* it is started only to prove the rest, and left stopped */
};

/* Whether a device that has started with the one request is proven for the other. */
static inline bool sf_same_device_settings(const struct sf_device_request *a,
                                           const struct sf_device_request *b)
{
    return a->mtu == b->mtu && a->has_mac == b->has_mac &&
           memcmp(a->mac, b->mac, SF_MAC_SIZE) == 0 &&
           memcmp(&a->link, &b->link, sizeof(a->link)) == 0;
}

enum sf_open_result {
    SF_OPENED,
    SF_MISSING,       /* not there, or not given to DPDK; looking again is cheap */
    SF_DRIVER_FAILED, /* its driver gave up, and may do better later */
    SF_MISTAKEN,      /* what was asked cannot work */
};

/* Like sf_fail, for `return sf_end_as(SF_MISSING, error, ...)`. */
#define sf_end_as(outcome, ...) (sf_error_set(__VA_ARGS__), (outcome))

#endif
