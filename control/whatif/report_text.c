#include "control/commands/layout.h"
#include "control/whatif/summary.h"

#define MOST_ROWS 10

static void print_table(json_t *table, FILE *out)
{
    json_t *rows = json_object_get(table, "rows"), *row;
    struct sf_table_layout layout = {};
    size_t i;
    json_array_foreach(rows, i, row)
        sf_layout_measure(&layout, row);
    fputc('\n', out);
    sf_layout_print_row(&layout, NULL, out);
    json_array_foreach(rows, i, row)
        sf_layout_print_row(&layout, row, out);
    json_int_t omitted = json_integer_value(json_object_get(table, "omitted"));
    if (omitted > 0)
        fprintf(out, "and %s more, which --json lists\n", sf_count_text(omitted).text);
}

bool sf_whatif_print(const struct sf_whatif_report *report, FILE *out)
{
    json_t *summary = sf_whatif_summary(report, MOST_ROWS), *each;
    if (!summary)
        return false;
    size_t i;
    fprintf(out, "%s\n", json_string_value(json_object_get(summary, "headline")));
    json_array_foreach(json_object_get(summary, "notes"), i, each)
        fprintf(out, "%s\n", json_string_value(each));
    json_array_foreach(json_object_get(summary, "tables"), i, each)
        print_table(each, out);
    json_decref(summary);
    return true;
}
