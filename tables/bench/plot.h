/* Line plots, written as SVG. */
#ifndef SF_TABLES_BENCH_PLOT_H
#define SF_TABLES_BENCH_PLOT_H

#include <stddef.h>

struct plot_series {
    const char *name;
    const double *x;
    const double *y;
    size_t count;
};

/* A linear axis starts at zero. A point that its axes cannot show, such as NAN, is left out. */
struct plot_axis {
    const char *label;
    bool logarithmic;
};

struct plot {
    const char *title;
    struct plot_axis x, y;
    const struct plot_series *series;
    size_t series_count;
};

/* False, with errno set, if the file could not be written. */
bool plot_write(const struct plot *plot, const char *path);

#endif
