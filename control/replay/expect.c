#include "control/replay/expect.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "control/input/lines.h"
#include "control/route_files/address.h"

enum column {
    NUMBER,
    DESTINATION,
    VERDICT,
    PORT,
    PREFIX,
    MOST_COLUMNS
};

struct sf_expectation {
    struct sf_lines lines;
    unsigned columns;           /* as in the first row; 0 before it */
    struct sf_verdict_row next; /* its number is 0 after the last */
    uint64_t packets;           /* compared so far */
    enum {
        NOT_YET_KNOWN,
        AS_IN_WIRESHARK,
        BY_POSITION
    } numbering;
};

static char *unquoted(char *field)
{
    field += strspn(field, " \t\"");
    size_t length = strlen(field);
    while (length > 0 && strchr(" \t\"", field[length - 1]))
        field[--length] = '\0';
    return field;
}

/* Whatever follows the number separates the columns: a tab as written, a spreadsheet's comma or
 * semicolon, or an editor's blanks. Returns how many there are, up to one too many. */
static unsigned split(char *line, char *fields[static MOST_COLUMNS + 1])
{
    char mark = line[strspn(line, "0123456789\" ")];
    char separator = mark && strchr("\t,;", mark) ? mark : ' ';
    unsigned count = 0;
    while (*line && count <= MOST_COLUMNS) {
        char *field = line;
        for (bool quoted = false; *line && (quoted || *line != separator); line++)
            quoted ^= *line == '"';
        if (*line)
            *line++ = '\0';
        field = unquoted(field);
        if (*field)
            fields[count++] = field;
    }
    return count;
}

static bool parse_verdict(const char *text, enum sf_verdict *verdict, struct sf_error *error)
{
    for (*verdict = 0; *verdict < SF_VERDICT_COUNT; ++*verdict)
        if (strcasecmp(text, sf_verdict_name(*verdict)) == 0)
            return true;
    return sf_fail(error, "\"%.40s\" is not a verdict", text);
}

static bool parse_row(struct sf_expectation *expectation, char *const *fields, unsigned count,
                      struct sf_error *error)
{
    if (!expectation->columns)
        expectation->columns = count;
    if (count != expectation->columns || count <= PORT || count > MOST_COLUMNS)
        return sf_fail(error, "expected NUMBER, DESTINATION, VERDICT and PORT, and PREFIX on every "
                              "line or none, as --verdicts writes them");
    uint64_t previous = expectation->next.number;
    struct sf_verdict_row *row = &expectation->next;
    *row = (struct sf_verdict_row){.port = fields[PORT]};
    if (!sf_parse_number(fields[NUMBER], "a packet's number", 1, INT64_MAX, &row->number, error))
        return false;
    if (row->number <= previous)
        return sf_fail(error, "packet %" PRIu64 " follows %" PRIu64 "; sort the lines by number",
                       row->number, previous);
    return (strcmp(fields[DESTINATION], "-") == 0 ||
            sf_parse_address(fields[DESTINATION], &row->destination, error)) &&
           parse_verdict(fields[VERDICT], &row->verdict, error) &&
           (count == PREFIX || strcmp(fields[PREFIX], "-") == 0 ||
            sf_parse_prefix(fields[PREFIX], &row->prefix, error));
}

/* A title or the columns' names may stand above the first row. To skip a row by mistake would be
 * harmless, since its packet would then differ. */
static bool advance(struct sf_expectation *expectation, struct sf_error *error)
{
    struct sf_lines *lines = &expectation->lines;
    int status;
    while ((status = sf_lines_next(lines, error)) > 0) {
        char *fields[MOST_COLUMNS + 1];
        unsigned count = split(lines->text, fields);
        if (count == 0 || (!expectation->columns && !isdigit((unsigned char)*fields[NUMBER])))
            continue;
        if (parse_row(expectation, fields, count, error))
            return true;
        break;
    }
    expectation->next.number = 0;
    return status == 0 || sf_fail_at(error, "%s:%lu", sf_input_name(lines->input), lines->number);
}

struct sf_expectation *sf_expectation_open(const char *path, struct sf_error *error)
{
    struct sf_expectation *expectation = calloc(1, sizeof(*expectation));
    if (!expectation) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    struct sf_input *input = expectation->lines.input = sf_input_open(path, error);
    if (input && sf_lines_start(&expectation->lines, input, error) && advance(expectation, error) &&
        (expectation->next.number ||
         sf_fail(error, "%s has no verdicts; write such a file with --verdicts",
                 sf_input_name(input))))
        return expectation;
    sf_expectation_close(expectation);
    return NULL;
}

void sf_expectation_close(struct sf_expectation *expectation)
{
    if (expectation)
        sf_input_close(expectation->lines.input);
    free(expectation);
}

bool sf_expectation_has_prefixes(const struct sf_expectation *expectation)
{
    return expectation->columns > PREFIX;
}

static void describe(const struct sf_verdict_row *row, bool with_prefix, char *text, size_t size)
{
    if (!row)
        return;
    bool has_prefix = with_prefix && row->prefix.address.family;
    snprintf(text, size, "%s %s %.70s%s%s",
             row->destination.family ? sf_address_text(&row->destination).text : "-",
             sf_verdict_name(row->verdict), row->port, has_prefix ? " " : "",
             has_prefix ? sf_prefix_text(&row->prefix).text : "");
    sf_make_printable(text);
}

/* Either row may be NULL. */
static void compare(const struct sf_verdict_row *expected, const struct sf_verdict_row *actual,
                    bool with_prefix, struct sf_mismatches *differences)
{
    if (expected && actual && sf_address_equal(&expected->destination, &actual->destination) &&
        expected->verdict == actual->verdict && strcmp(expected->port, actual->port) == 0 &&
        (!with_prefix || memcmp(&expected->prefix, &actual->prefix, sizeof(actual->prefix)) == 0))
        return;
    if (differences->count++ >= SF_DIFFERENCES_LISTED)
        return;
    struct sf_mismatch *difference = &differences->first[differences->count - 1];
    difference->number = (actual ? actual : expected)->number;
    describe(expected, with_prefix, difference->expected, sizeof(difference->expected));
    describe(actual, with_prefix, difference->actual, sizeof(difference->actual));
}

/* Earlier releases numbered only the packets, where Wireshark also counts a pcapng's custom blocks.
 * The first packet whose two numbers differ shows which the file has. */
static uint64_t number_in_file(struct sf_expectation *expectation, uint64_t number)
{
    uint64_t position = ++expectation->packets;
    if (expectation->numbering == NOT_YET_KNOWN && number != position)
        expectation->numbering =
            expectation->next.number == position ? BY_POSITION : AS_IN_WIRESHARK;
    return expectation->numbering == BY_POSITION ? position : number;
}

bool sf_expectation_compare(struct sf_expectation *expectation, const struct sf_verdict_row *actual,
                            struct sf_mismatches *differences, struct sf_error *error)
{
    const struct sf_verdict_row *next = &expectation->next;
    bool with_prefix = sf_expectation_has_prefixes(expectation);
    uint64_t number = actual ? number_in_file(expectation, actual->number) : UINT64_MAX;
    while (next->number && next->number < number) {
        compare(next, NULL, with_prefix, differences);
        if (!advance(expectation, error))
            return false;
    }
    if (!actual)
        return true;
    compare(next->number == number ? next : NULL, actual, with_prefix, differences);
    return next->number != number || advance(expectation, error);
}
