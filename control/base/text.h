/* Small conversions between text and numbers. */
#ifndef SF_CONTROL_BASE_TEXT_H
#define SF_CONTROL_BASE_TEXT_H

#include <stdint.h>

#include "control/base/error.h"
#include "control/base/printable.h"

/* Returned by value, so that `sf_duration_text(ns).text` can be an argument of printf. */
struct sf_short_text {
    char text[56];
};

/* Reads a whole decimal number in [least, most]. `what` names it in the error. */
bool sf_parse_number(const char *text, const char *what, uint64_t least, uint64_t most,
                     uint64_t *number, struct sf_error *error);

/* Reads a positive time with its unit: 20ns, 25us, 1.5ms, 2s, 5min. */
bool sf_parse_duration(const char *text, const char *what, uint64_t *ns, struct sf_error *error);

struct sf_short_text sf_duration_text(uint64_t ns);  /* "1.25 µs" */
struct sf_short_text sf_count_text(uint64_t number); /* "1,048,576" */

#endif
