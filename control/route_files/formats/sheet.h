/* Tables whose header names their columns: CSV, TSV and columns between blanks. */
#ifndef SF_CONTROL_ROUTE_FILES_FORMATS_SHEET_H
#define SF_CONTROL_ROUTE_FILES_FORMATS_SHEET_H

#include <stdint.h>

#include "control/base/error.h"

#define SF_MAX_COLUMNS 64
#define SF_ROW_GOES_ON (-2) /* the line ends inside a quoted cell */

/* Has no padding, so memcmp compares these. */
struct sf_sheet {
    char separator; /* ' ' for any run of blanks; 0 if rows read as plain route lines */
    uint8_t count;
    uint8_t columns[SF_MAX_COLUMNS];
    char unknown[126]; /* the names of columns that are left out, for a warning */
};

/* Returns 1 if the line is a header, 0 if not, or -1 if it is one that cannot be followed. */
int sf_sheet_read_header(const char *line, bool without_vrfs, struct sf_sheet *sheet,
                         struct sf_error *error);

/* Splits a row, in place, into the words of a route line: at most SF_MAX_ROUTE_WORDS.
 * Returns their number, 0 for an empty row, SF_ROW_GOES_ON or -1. */
int sf_sheet_read_row(const struct sf_sheet *sheet, char *line, char **words,
                      struct sf_error *error);

#endif
