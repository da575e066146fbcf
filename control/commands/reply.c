/* As text, a list of objects is a table and anything else is a line. An object within a line or a
 * cell holds counts, of which only those that are not zero are shown. */
#include "control/commands/reply.h"

#include <ctype.h>
#include <stdlib.h>

#include "control/base/text.h"
#include "control/routes/words.h"

#define MOST_COLUMNS 16

struct cell {
    char text[640];
};

static bool ends_with(const char *text, const char *end)
{
    size_t length = strlen(text), end_length = strlen(end);
    return length >= end_length && strcmp(text + length - end_length, end) == 0;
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
    else if (json_is_real(value)) /* always a share */
        snprintf(cell.text, sizeof(cell.text), "%.0f%%", 100 * json_real_value(value));
    else if (json_is_integer(value) && ends_with(key, "bytes"))
        snprintf(cell.text, sizeof(cell.text), "%.1f MiB", json_number_value(value) / (1 << 20));
    else if (json_is_integer(value) && sf_word_in(key, "mtu vlan metric"))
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
    if (ends_with(key, "_bytes"))
        cell.text[strlen(key) - strlen("_bytes")] = '\0';
    for (char *c = cell.text; *c; c++)
        *c = (char)toupper((unsigned char)*c);
    return cell;
}

struct column {
    const char *key;
    int width;
    bool numeric;
};

static void print_row(const struct column *columns, unsigned count, json_t *row, FILE *out)
{
    for (const struct column *column = columns; column < columns + count; column++) {
        struct cell cell =
            row ? cell_of(column->key, json_object_get(row, column->key)) : heading_of(column->key);
        bool last = column == columns + count - 1;
        int width = column->numeric ? column->width : last ? 0 : -column->width;
        fprintf(out, "%*s%s", width, cell.text, last ? "\n" : "  ");
    }
}

static void print_table(json_t *rows, FILE *out)
{
    struct column columns[MOST_COLUMNS];
    unsigned count = 0;
    const char *key;
    json_t *value, *row;
    size_t index;
    json_object_foreach(json_array_get(rows, 0), key, value) {
        struct column column = {key, (int)strlen(heading_of(key).text), false};
        json_array_foreach(rows, index, row) {
            json_t *entry = json_object_get(row, key);
            column.width = RTE_MAX(column.width, (int)strlen(cell_of(key, entry).text));
            column.numeric |= json_is_number(entry);
        }
        if (count < MOST_COLUMNS)
            columns[count++] = column;
    }
    print_row(columns, count, NULL, out);
    json_array_foreach(rows, index, row)
        print_row(columns, count, row, out);
}

static void print_text(json_t *object, FILE *out)
{
    const char *key;
    json_t *value;
    int width = 0;
    json_object_foreach(object, key, value)
        width = RTE_MAX(width, (int)strlen(key));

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

bool sf_reply(const struct sf_request *request, json_t *object, struct sf_error *error)
{
    char *members = object && request->json
                        ? json_dumps(object, JSON_EMBED | JSON_COMPACT | JSON_REAL_PRECISION(4))
                        : NULL;
    bool built = members || (object && !request->json);
    if (members)
        fprintf(request->out, ",%s", members);
    else if (built)
        print_text(object, request->out);
    free(members);
    json_decref(object);
    return built || sf_fail_memory(error);
}
