/* What `sunflower check` found, for people or as JSON. */
#ifndef SF_CONTROL_CHECK_REPORT_H
#define SF_CONTROL_CHECK_REPORT_H

#include <stdio.h>

#include "control/base/json.h"
#include "control/machine/finding.h"

enum sf_severity {
    SF_FINE,
    SF_WARNING, /* it costs speed or the time budget */
    SF_FAULT,   /* it would keep the router or a port down */
};

struct sf_checklist {
    json_t *entries; /* starts as an empty array; NULL once memory has run out */
    enum sf_severity worst;
};

void sf_checklist_add(struct sf_checklist *list, enum sf_severity severity, const char *subject,
                      const struct sf_finding *finding);
void sf_checklist_pass(struct sf_checklist *list, const char *subject, const char *format, ...)
    SF_PRINTF(3);

/* Frees the entries too. */
bool sf_checklist_print(struct sf_checklist *list, bool json, FILE *out, struct sf_error *error);

#endif
