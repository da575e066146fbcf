/* Writing Prometheus's text format. Threads: the control thread. */
#ifndef SF_CONTROL_METRICS_FAMILY_H
#define SF_CONTROL_METRICS_FAMILY_H

#include <event2/buffer.h>

#include "control/base/error.h"

/* One family of samples. Its name is without "sunflower_". */
struct sf_metric {
    struct evbuffer *out;
    const char *name;
};

/* A name that ends with "_total" makes a counter, and any other a gauge. */
struct sf_metric sf_metric_declare(struct evbuffer *out, const char *name, const char *help);
struct sf_metric sf_metric_declare_histogram(struct evbuffer *out, const char *name,
                                             const char *help);

/* `rest` is what follows the family's name: a suffix, labels, or nothing. */
SF_PRINTF(3) void sf_metric_sample(struct sf_metric metric, double value, const char *rest, ...);

/* Declares a family, and writes its only sample. */
void sf_metric_single(struct evbuffer *out, const char *name, double value, const char *help);

/* Free text as a label's value. A port's or a VRF's name needs no escaping. */
struct sf_label {
    char text[1024];
};
struct sf_label sf_label_of(const char *text);

#endif
