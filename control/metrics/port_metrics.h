/* The metrics that have a `port` label. Threads: the control thread. */
#ifndef SF_CONTROL_METRICS_PORT_METRICS_H
#define SF_CONTROL_METRICS_PORT_METRICS_H

#include "control/metrics/family.h"
#include "control/router/ports.h"

/* There may be thousands of ports, so the caller writes these in steps. */
struct sf_port_metric {
    const char *name, *help;
    void (*write)(struct sf_metric metric, const struct sf_interface *port);
};

/* It ends with a NULL name. */
extern const struct sf_port_metric sf_port_metrics[];

/* The devices' own counts, and those of bonds' members. Cost: a pass over the ports. */
void sf_write_device_metrics(const struct sf_ports *ports, struct evbuffer *out);

#endif
