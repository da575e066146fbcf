/* JSON as aligned text. A list of objects is a table and anything else is a line. An object within
 * a line or a cell holds counts, of which only those that are not zero are shown. */
#ifndef SF_CONTROL_COMMANDS_LAYOUT_H
#define SF_CONTROL_COMMANDS_LAYOUT_H

#include <jansson.h>
#include <stdio.h>

#define SF_MOST_COLUMNS 32

/* Starts as zeros. The first row gives the columns. */
struct sf_table_layout {
    unsigned count;
    struct sf_table_column {
        char key[32];
        int width;
        bool numeric;
    } columns[SF_MOST_COLUMNS];
};

void sf_layout_measure(struct sf_table_layout *layout, json_t *row);

/* `row` NULL prints the headings. */
void sf_layout_print_row(const struct sf_table_layout *layout, json_t *row, FILE *out);

void sf_layout_print(json_t *object, FILE *out);

#endif
