#include "control/route_files/formats/sheet.h"

#include <ctype.h>

#include "control/route_files/address.h"
#include "control/route_files/route.h"
#include "control/route_files/words.h"

#define MAX_HEADER 2048
#define MAX_CELL_WORDS 8

/* Of the words in one name, the latest in this order decides: "destination port" is a port. */
enum column {
    UNKNOWN,
    FILLER,
    DESTINATION,
    ACTION,
    LENGTH,
    GATEWAY,
    PORT,
    METRIC,
    VRF,
    REMARK,
    COLUMN_KINDS,
};

static const char *const vocabulary[COLUMN_KINDS] = {
    [FILLER] = "out output outgoing egress exit next name number num no nr id index of",
    [DESTINATION] = ("destination dest dst prefix prefixes network net subnet cidr route target "
                     "address addr ip ipv4 ipv6 host"),
    [ACTION] = "action type kind op operation command",
    [LENGTH] = "mask netmask genmask length len prefixlen masklen bits",
    [GATEWAY] = "gateway gw via hop nexthop",
    [PORT] = "port outport portid dev device interface iface if ifname oif cable",
    [METRIC] = "metric cost",
    [VRF] = "vrf",
    [REMARK] = ("comment comments description note notes remark remarks flags ref use mss window "
                "irtt"),
};

/* Removes the quotes of the cell at `*in` (RFC 4180), and moves past it. */
static bool unquote(char **in)
{
    char *out = *in, *next = *in + 1;
    for (; *next != '"' || next[1] == '"'; next++) {
        if (*next == '\0')
            return false;
        next += *next == '"';
        *out++ = *next;
    }
    *out = '\0';
    *in = next + 1;
    return true;
}

/* Takes the cell at `*rest` and moves on, to NULL after the last. Returns 0 or a failure. */
static int take_cell(char **rest, char separator, char **cell, struct sf_error *error)
{
    const char ends[] = {separator, separator == ' ' ? '\t' : '\0', '\0'};
    char *start = *rest + strspn(*rest, separator == '\t' ? " " : " \t"), *tail = start;
    if (*start == '"' && !unquote(&tail)) {
        sf_error_set(error, "a quote is not closed");
        return SF_ROW_GOES_ON;
    }
    char *end = tail + strcspn(tail, ends);
    *rest = *end ? end + 1 : NULL;
    *end = '\0';
    if (tail != start && *sf_trim(tail)) {
        sf_error_set(error, "text follows a closing quote; is a quote missing?");
        return -1;
    }
    *cell = sf_trim(start);
    return 0;
}

/* Returns the number of cells, leaving out empty ones at the end and a comment; or a failure. */
static int split_cells(char *line, char separator, char *cells[SF_MAX_COLUMNS],
                       struct sf_error *error)
{
    int count = 0;
    for (int i = 0; line; i++) {
        char *cell;
        int failure = take_cell(&line, separator, &cell, error);
        if (failure < 0)
            return failure;
        if (*cell == '#' && (i == 0 || separator == ' '))
            break;
        if (i < SF_MAX_COLUMNS) {
            cells[i] = cell;
        } else if (*cell) {
            sf_error_set(error, "a row has at most %d columns", SF_MAX_COLUMNS);
            return -1;
        }
        count = *cell ? i + 1 : count;
    }
    return count;
}

static enum column classify_word(const char *word)
{
    for (enum column column = FILLER; column < COLUMN_KINDS; column++)
        if (sf_word_in(word, vocabulary[column]))
            return column;
    return UNKNOWN;
}

/* A name counts only if each of its words is known: "Out port", "out_port", "OutPort (0-63)". */
static enum column classify(const char *name)
{
    enum column best = FILLER;
    while (*name && *name != '(') {
        if (!isascii(*name))
            return UNKNOWN;
        char word[16];
        size_t length = 0;
        while (isalnum((unsigned char)name[length]) && length < sizeof(word) - 1) {
            word[length] = name[length];
            length++;
            if (islower((unsigned char)name[length - 1]) && isupper((unsigned char)name[length]))
                break;
        }
        word[length] = '\0';
        name += length ? length : 1;
        enum column column = length ? classify_word(word) : FILLER;
        if (column == UNKNOWN)
            return UNKNOWN;
        best = column > best ? column : best;
    }
    return best;
}

static int read_names(char *const *names, bool without_vrfs, struct sf_sheet *sheet,
                      struct sf_error *error)
{
    const char *named[COLUMN_KINDS] = {0}, *repeat = NULL;
    for (unsigned i = 0; i < sheet->count; i++) {
        /* NOLINTNEXTLINE(clang-analyzer-core.CallAndMessage): split_cells set that many. */
        enum column column = classify(names[i]);
        if (column == VRF && without_vrfs)
            column = UNKNOWN;
        if (column == UNKNOWN && (sheet->separator == ' ' || isdigit((unsigned char)*names[i])))
            return 0; /* a title, or a route with a mistake */
        if (column == UNKNOWN) {
            size_t used = strlen(sheet->unknown);
            snprintf(sheet->unknown + used, sizeof(sheet->unknown) - used, "%s\"%s\"",
                     used ? ", " : "", names[i]);
        }
        if (named[column] && column > FILLER && column != REMARK)
            repeat = names[i];
        else
            named[column] = names[i];
        sheet->columns[i] = (uint8_t)column;
    }
    if (!named[DESTINATION])
        return 0;
    if (repeat) {
        sf_error_set(error, "the columns \"%.40s\" and \"%.40s\" mean the same; rename one",
                     named[classify(repeat)], repeat);
        return -1;
    }

    /* Under the simplest headers, any route line may follow. */
    if (sheet->columns[0] == DESTINATION && sheet->count == 1 + (named[PORT] != NULL))
        sheet->separator = 0;
    return 1;
}

int sf_sheet_read_header(const char *line, bool without_vrfs, struct sf_sheet *sheet,
                         struct sf_error *error)
{
    size_t size = strlen(line) + 1;
    for (const char *separator = "\t;, "; *separator && size <= MAX_HEADER; separator++) {
        if (*separator != ' ' && !strchr(line, *separator))
            continue;
        char copy[MAX_HEADER], *names[SF_MAX_COLUMNS];
        struct sf_error not_cells;
        int count = split_cells(memcpy(copy, line, size), *separator, names, &not_cells);
        *sheet = (struct sf_sheet){*separator, .count = (uint8_t)(count > 0 ? count : 0)};
        int found = read_names(names, without_vrfs, sheet, error);
        if (found)
            return found;
    }
    return 0;
}

static bool is_empty(const char *cell)
{
    return !cell || !*cell || strcmp(cell, "*") == 0;
}

static bool is_discard(const char *cell)
{
    return !is_empty(cell) && sf_word_in(cell, "blackhole unreachable prohibit");
}

static int add_pair(char **words, int count, char *keyword, char *value)
{
    if (is_empty(value))
        return count;
    words[count] = keyword;
    words[count + 1] = value;
    return count + 2;
}

/* A sheet may give a length both in the destination and in a column, if they agree. */
static bool drop_repeated_length(char *destination, char **length, struct sf_error *error)
{
    if (is_empty(*length))
        return true;
    *length += **length == '/';
    struct sf_prefix prefix = {0};
    if (!strchr(destination, '/') && !sf_word_is(destination, "default"))
        return true;
    if (strchr(destination, '/') && !sf_parse_port_address(destination, &prefix, error))
        return false;

    uint8_t bits;
    char spare[SF_PLAIN_NUMBER_SIZE];
    if (!sf_parse_length(sf_plain_number(*length, spare),
                         prefix.address.family == SF_IPV6 ? SF_IPV6 : SF_IPV4, &bits, error))
        return false;
    if (bits != prefix.length)
        return sf_fail(error, "\"%s\" disagrees with its length, %s", destination, *length);
    *length = NULL;
    return true;
}

static int make_words(char **cell, char **words, struct sf_error *error)
{
    /* With no other column for it, a "next hop" that is not an address is a port. */
    if (!cell[PORT] && cell[GATEWAY] && !sf_looks_like_address(cell[GATEWAY])) {
        cell[PORT] = cell[GATEWAY];
        cell[GATEWAY] = NULL;
    }

    int count = 0;
    if (!is_empty(cell[ACTION]))
        words[count++] = cell[ACTION];
    if (is_discard(cell[PORT])) {
        words[count++] = cell[PORT];
        cell[PORT] = NULL;
    }
    int taken = cell[DESTINATION]
                    ? sf_split_words(cell[DESTINATION], words + count, MAX_CELL_WORDS, error)
                    : 0;
    if (taken == 0)
        sf_error_set(error, "the row has no destination");
    if (taken <= 0 || !drop_repeated_length(words[count + taken - 1], &cell[LENGTH], error))
        return -1;

    count = add_pair(words, count + taken, "netmask", cell[LENGTH]);
    count = add_pair(words, count, "via", cell[GATEWAY]);
    count = add_pair(words, count, "dev", cell[PORT]);
    count = add_pair(words, count, "vrf", cell[VRF]);
    return add_pair(words, count, "metric", cell[METRIC]);
}

int sf_sheet_read_row(const struct sf_sheet *sheet, char *line, char **words,
                      struct sf_error *error)
{
    char *cells[SF_MAX_COLUMNS] = {0}, *by_column[COLUMN_KINDS] = {0};
    int count = split_cells(line, sheet->separator, cells, error);
    if (count <= 0)
        return count;
    /* Between blanks, an empty cell leaves no trace and would move the rest along. */
    if (count > sheet->count || (count < sheet->count && sheet->separator == ' ')) {
        sf_error_set(error, "the row has %d cells, but the header names %d columns", count,
                     sheet->count);
        return -1;
    }
    for (int i = 0; i < sheet->count; i++)
        by_column[sheet->columns[i]] = i < count ? cells[i] : "";
    return make_words(by_column, words, error);
}
