#include "control/replay/page.h"
#include "control/whatif/summary.h"

#define MOST_ROWS 100

static void write_element(const char *tag, const char *text, FILE *out)
{
    fprintf(out, "<%s>", tag);
    sf_page_text(text, out);
    fprintf(out, "</%s>", tag);
}

static void write_row(json_t *row, bool is_heading, FILE *out)
{
    const char *heading, *tag = is_heading ? "th" : "td";
    json_t *cell;
    fputs("<tr>", out);
    json_object_foreach(row, heading, cell) {
        struct sf_short_text count = sf_count_text(json_integer_value(cell));
        const char *text = json_is_string(cell) ? json_string_value(cell) : count.text;
        fprintf(out, "<%s%s>", tag, json_is_string(cell) ? " class=\"words\"" : "");
        sf_page_text(is_heading ? heading : text, out);
        fprintf(out, "</%s>", tag);
    }
    fputs("</tr>\n", out);
}

static void write_table(json_t *table, FILE *out)
{
    json_t *rows = json_object_get(table, "rows"), *row;
    size_t i;
    write_element("h2", json_string_value(json_object_get(table, "title")), out);
    fputs("\n<table>", out);
    write_row(json_array_get(rows, 0), true, out);
    json_array_foreach(rows, i, row)
        write_row(row, false, out);
    fputs("</table>\n", out);
    json_int_t omitted = json_integer_value(json_object_get(table, "omitted"));
    if (omitted > 0)
        fprintf(out, "<p class=\"note\">And %s more, which <code>--json</code> lists.</p>\n",
                sf_count_text(omitted).text);
}

bool sf_whatif_write_html(const struct sf_whatif_report *report, FILE *out)
{
    json_t *summary = sf_whatif_summary(report, MOST_ROWS), *each;
    if (!summary)
        return false;
    size_t i;
    sf_page_begin("Sunflower what if", out);
    fprintf(out, "<header%s>",
            sf_comparison_has_loss(report->comparison) ? " class=\"missed\"" : "");
    write_element("h1", json_string_value(json_object_get(summary, "headline")), out);
    json_array_foreach(json_object_get(summary, "notes"), i, each)
        write_element("p", json_string_value(each), out);
    fputs("\n<p class=\"note\">", out);
    for (i = 0; report->inputs[i]; i++) {
        fputs(i ? ", " : "", out);
        sf_page_text(report->inputs[i], out);
    }
    fputs("</p></header>\n", out);
    json_array_foreach(json_object_get(summary, "tables"), i, each)
        write_table(each, out);
    fputs("</body></html>\n", out);
    json_decref(summary);
    return true;
}
