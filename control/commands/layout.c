#include "control/commands/layout.h"

#include <ctype.h>
#include <string.h>

#include "control/base/text.h"
#include "control/route_files/words.h"

struct cell {
    char text[640];
};

static bool ends_with(const char *text, const char *end)
{
    size_t length = strlen(text), end_length = strlen(end);
    return length >= end_length && strcmp(text + length - end_length, end) == 0;
}

/* Traffic is counted to the byte. */
static bool is_memory(const char *key)
{
    return ends_with(key, "_bytes") && !sf_word_in(key, "rx_bytes tx_bytes");
}

static void append(struct cell *cell, const char *text)
{
    size_t length = strlen(cell->text);
    snprintf(cell->text + length, sizeof(cell->text) - length, "%s", text);
}

static struct cell cell_of(const char *key, json_t *value)
{
    struct cell cell = {""};
    const char *name;
    json_t *count;
    json_object_foreach(value, name, count) {
        if (json_integer_value(count) == 0)
            continue;
        append(&cell, *cell.text ? ", " : "");
        append(&cell, name);
        append(&cell, " ");
        append(&cell, sf_count_text(json_integer_value(count)).text);
    }

    if (json_is_string(value))
        append(&cell, json_string_value(value));
    else if (json_is_boolean(value))
        append(&cell, json_is_true(value) ? "yes" : "no");
    else if (json_is_real(value)) /* always a share */
        snprintf(cell.text, sizeof(cell.text), "%.0f%%", 100 * json_real_value(value));
    else if (json_is_integer(value) && is_memory(key))
        snprintf(cell.text, sizeof(cell.text), "%.1f MiB", json_number_value(value) / (1 << 20));
    else if (json_is_integer(value) && sf_word_in(key, "mtu vlan metric table flow_salt"))
        snprintf(cell.text, sizeof(cell.text), "%lld", json_integer_value(value));
    else if (json_is_integer(value))
        append(&cell, sf_count_text(json_integer_value(value)).text);
    append(&cell, *cell.text ? "" : "-");
    return cell;
}

static struct cell heading_of(const char *key)
{
    struct cell cell = {""};
    append(&cell, key);
    if (is_memory(key))
        cell.text[strlen(key) - strlen("_bytes")] = '\0';
    for (char *c = cell.text; *c; c++)
        *c = (char)toupper((unsigned char)*c);
    return cell;
}

static int wider(int width, const char *text)
{
    int length = (int)strlen(text);
    return length > width ? length : width;
}

static void choose_columns(struct sf_table_layout *layout, json_t *row)
{
    for (void *member = json_object_iter(row); member && layout->count < SF_MOST_COLUMNS;
         member = json_object_iter_next(row, member)) {
        struct sf_table_column *column = &layout->columns[layout->count++];
        snprintf(column->key, sizeof(column->key), "%s", json_object_iter_key(member));
        column->width = wider(0, heading_of(column->key).text);
    }
}

void sf_layout_measure(struct sf_table_layout *layout, json_t *row)
{
    if (layout->count == 0)
        choose_columns(layout, row);
    for (unsigned i = 0; i < layout->count; i++) {
        struct sf_table_column *column = &layout->columns[i];
        json_t *entry = json_object_get(row, column->key);
        column->width = wider(column->width, cell_of(column->key, entry).text);
        column->numeric |= json_is_number(entry);
    }
}

void sf_layout_print_row(const struct sf_table_layout *layout, json_t *row, FILE *out)
{
    for (unsigned i = 0; i < layout->count; i++) {
        const struct sf_table_column *column = &layout->columns[i];
        struct cell cell =
            row ? cell_of(column->key, json_object_get(row, column->key)) : heading_of(column->key);
        bool last = i == layout->count - 1;
        int width = column->numeric ? column->width : last ? 0 : -column->width;
        fprintf(out, "%*s%s", width, cell.text, last ? "\n" : "  ");
    }
}

static void print_table(json_t *rows, FILE *out)
{
    struct sf_table_layout layout = {0};
    json_t *row;
    size_t index;
    json_array_foreach(rows, index, row)
        sf_layout_measure(&layout, row);
    sf_layout_print_row(&layout, NULL, out);
    json_array_foreach(rows, index, row)
        sf_layout_print_row(&layout, row, out);
}

void sf_layout_print(json_t *object, FILE *out)
{
    const char *key;
    json_t *value;
    int width = 0;
    json_object_foreach(object, key, value)
        width = wider(width, key);

    bool first = true;
    json_object_foreach(object, key, value) {
        if (!json_is_array(value)) {
            fprintf(out, "%-*s  %s\n", width, key, cell_of(key, value).text);
        } else if (json_array_size(value) > 0) {
            fputs(first ? "" : "\n", out);
            print_table(value, out);
        }
        first = false;
    }
}
