/* sFlow as the configuration has it. The router only keeps this: control/sflow, which a daemon
 * alone starts, hears of each change and does the sending. */
#ifndef SF_CONTROL_ROUTER_SFLOW_SETTINGS_H
#define SF_CONTROL_ROUTER_SFLOW_SETTINGS_H

#include "control/router/origin.h"
#include "tables/prefix.h"

#define SF_SFLOW_DEFAULT_PORT 6343
#define SF_SFLOW_DEFAULT_INTERVAL 20

struct sf_sflow_settings {
    struct sf_address collector; /* SF_NO_FAMILY while sFlow is off */
    struct sf_address agent;     /* SF_NO_FAMILY for the datagrams' source address */
    uint16_t port;
    uint32_t rate;
    uint32_t interval; /* seconds between a port's counter samples */
};

struct sf_sflow {
    struct sf_sflow_settings settings;
    enum sf_origin origin;

    /* Written by control/sflow, since the settings last changed. */
    struct sf_sflow_status {
        struct sf_address agent;
        uint64_t datagrams, packet_samples, counter_samples, lost_samples, send_errors;
        const char *last_error; /* a constant text, or NULL */
    } status;
};

#endif
