/* A finished comparison, as text, as JSON and as a page.
 *
 * Threads: one at a time. Cost: linear in the rows. Those that return false lacked memory. */
#ifndef SF_CONTROL_WHATIF_REPORT_H
#define SF_CONTROL_WHATIF_REPORT_H

#include "control/whatif/comparison.h"

struct sf_whatif_report {
    const struct sf_comparison *comparison;
    const char *premise;       /* "If eth0 fails"; it may hold any bytes */
    const char *const *inputs; /* the files' names, until NULL */
};

bool sf_whatif_print(const struct sf_whatif_report *report, FILE *out);

/* One self-contained page. */
bool sf_whatif_write_html(const struct sf_whatif_report *report, FILE *out);

/* Has every row, where the others have only the first. */
void sf_whatif_write_json(const struct sf_comparison *comparison, FILE *out);

#endif
