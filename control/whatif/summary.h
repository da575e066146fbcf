/* What a person is told of a finished comparison, for the terminal and the page alike.
 *
 * Threads: any. Cost: linear in the rows. */
#ifndef SF_CONTROL_WHATIF_SUMMARY_H
#define SF_CONTROL_WHATIF_SUMMARY_H

#include <jansson.h>

#include "control/whatif/report.h"

/* {"headline": TEXT, "notes": [TEXT...], "tables": [{"title", "rows", "omitted"}...]}. Each row is
 * an object from headings to cells. A list is cut after `most_rows` of each shift, and a table
 * without rows is left out. NULL without memory. */
json_t *sf_whatif_summary(const struct sf_whatif_report *report, unsigned most_rows);

#endif
