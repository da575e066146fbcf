/* The grammar is that of RFC 8259, but the spelling of values that are skipped is not checked. */
#include "control/route_files/formats/json_scanner.h"

#include <ctype.h>
#include <endian.h>
#include <stdlib.h>
#include <sys/param.h>

#include "control/input/lines.h"
#include "control/route_files/words.h"

#define MAX_DEPTH 32

void sf_scan_fail(struct sf_scanner *scanner, const char *message)
{
    if (!scanner->failed)
        sf_error_set(scanner->error, "%s", message);
    scanner->failed = true;
    scanner->next = scanner->end;
}

static void fail_at_end(struct sf_scanner *scanner)
{
    static_assert(SF_MAX_LINE == 65536, "the message names the limit");
    sf_scan_fail(scanner, scanner->end - scanner->start == SF_MAX_LINE
                              ? "the route is too long: the limit is 65536 bytes"
                              : "the JSON is cut short");
}

/* Most of FRR's JSON is indentation and names, so those are crossed eight bytes at a time. */
#define EACH_BYTE(value) (UINT64_C(0x0101010101010101) * (value))

static inline uint64_t load_eight(const char *text)
{
    uint64_t bytes;
    memcpy(&bytes, text, sizeof(bytes));
    return le64toh(bytes);
}

/* Its lowest set bit is in the first byte that is zero. */
static inline uint64_t mark_zeros(uint64_t bytes)
{
    return (bytes - EACH_BYTE(1)) & ~bytes & EACH_BYTE(0x80);
}

/* These two may stop early, within eight bytes of the end. */
static inline const char *cross_blanks(const char *next, const char *end)
{
    for (; end - next >= 8; next += 8) {
        uint64_t others = load_eight(next) ^ EACH_BYTE(' ');
        if (others)
            return next + __builtin_ctzll(others) / 8;
    }
    return next;
}

static inline const char *cross_letters(const char *next, const char *end)
{
    for (; end - next >= 8; next += 8) {
        uint64_t bytes = load_eight(next);
        uint64_t stops = mark_zeros(bytes ^ EACH_BYTE('"')) | mark_zeros(bytes ^ EACH_BYTE('\\'));
        if (stops)
            return next + __builtin_ctzll(stops) / 8;
    }
    return next;
}

static inline bool skip_spaces(struct sf_scanner *scanner)
{
    const char *next = scanner->next, *end = scanner->end;
    for (; next < end && (uint8_t)*next <= ' '; next++) {
        if (*next == '\n') {
            scanner->line++;
            next = cross_blanks(next + 1, end) - 1;
        } else if (*next != ' ' && *next != '\t' && *next != '\r') {
            break;
        }
    }
    scanner->next = next;
    return next < end;
}

char sf_scan_slide(struct sf_scanner *scanner)
{
    while (!scanner->failed) {
        bool found = skip_spaces(scanner);
        sf_input_skip(scanner->input, (size_t)(scanner->next - scanner->start));
        const uint8_t *bytes;
        ssize_t held = sf_input_peek(scanner->input, SF_MAX_LINE, &bytes, scanner->error);
        scanner->failed = held < 0;
        scanner->start = scanner->next = held > 0 ? (const char *)bytes : "";
        scanner->end = scanner->start + MIN(MAX(held, 0), SF_MAX_LINE);
        if (held <= 0)
            break;
        if (found)
            return *scanner->next ?: '?';
    }
    return '\0';
}

static inline char look(struct sf_scanner *scanner)
{
    if (skip_spaces(scanner))
        return *scanner->next;
    fail_at_end(scanner);
    return '\0';
}

char sf_scan_look(struct sf_scanner *scanner)
{
    return look(scanner);
}

static inline void expect(struct sf_scanner *scanner, char mark, const char *complaint)
{
    if (look(scanner) == mark)
        scanner->next++;
    else
        sf_scan_fail(scanner, complaint);
}

void sf_scan_open(struct sf_scanner *scanner, char bracket)
{
    expect(scanner, bracket,
           bracket == '{' ? "bad JSON: expected an object" : "bad JSON: expected an array");
    scanner->at_first = true;
}

static inline struct sf_token take_string(struct sf_scanner *scanner)
{
    const char *text = scanner->next, *end = scanner->end, *next = cross_letters(text, end);
    while (next < end && *next != '"')
        next += *next == '\\' && next + 1 < end ? 2 : 1;
    if (next == end) {
        fail_at_end(scanner);
        return (struct sf_token){.text = ""};
    }
    scanner->next = next + 1;
    return (struct sf_token){text, (size_t)(next - text), true};
}

static inline bool goes_on(struct sf_scanner *scanner, char close)
{
    bool at_first = scanner->at_first;
    scanner->at_first = false;
    if (look(scanner) == close) {
        scanner->next++;
        return false;
    }
    if (!at_first)
        expect(scanner, ',', "bad JSON: expected a comma or a closing bracket");
    return !scanner->failed;
}

bool sf_scan_member(struct sf_scanner *scanner, struct sf_token *key)
{
    if (!goes_on(scanner, '}'))
        return false;
    expect(scanner, '"', "bad JSON: expected a name in quotes");
    *key = take_string(scanner);
    expect(scanner, ':', "bad JSON: expected a colon");
    return !scanner->failed;
}

bool sf_scan_element(struct sf_scanner *scanner)
{
    return goes_on(scanner, ']');
}

struct sf_token sf_scan_scalar(struct sf_scanner *scanner)
{
    if (look(scanner) == '"') {
        scanner->next++;
        return take_string(scanner);
    }
    const char *text = scanner->next, *next = text;
    while (next < scanner->end &&
           (isalnum((unsigned char)*next) || *next == '-' || *next == '+' || *next == '.'))
        next++;
    scanner->next = next;
    if (next == text)
        sf_scan_fail(scanner, "bad JSON: expected a string or a number");
    return (struct sf_token){text, (size_t)(next - text), false};
}

/* Nothing that a route is made of is outside printable ASCII, so other escapes become '?'. */
static char unescape(const char **in, const char *end)
{
    char letter = *(*in)++, digits[5] = "";
    if (letter != 'u' || end - *in < 4)
        return letter == '"' || letter == '\\' || letter == '/' ? letter : '?';
    unsigned long code = strtoul(memcpy(digits, *in, 4), NULL, 16);
    *in += 4;
    return code >= ' ' && code <= '~' ? (char)code : '?';
}

void sf_scan_copy(struct sf_scanner *scanner, struct sf_token token, char *out, size_t size)
{
    if (token.size >= size) {
        sf_scan_fail(scanner, "a name or value is too long");
        token.size = 0;
    }
    for (const char *in = token.text, *end = in + token.size; in < end;) {
        char c = *in++;
        *out++ = c == '\\' && in < end ? unescape(&in, end) : c ?: '?';
    }
    *out = '\0';
}

char *sf_scan_text(struct sf_scanner *scanner, char *out, size_t size)
{
    struct sf_token token = sf_scan_scalar(scanner);
    sf_scan_copy(scanner, token, out, size);
    if (token.is_string)
        return out;
    char spare[SF_PLAIN_NUMBER_SIZE];
    const char *number = sf_plain_number(out, spare);
    if (number[strspn(number, "-0123456789")] || strlen(number) >= size)
        sf_scan_fail(scanner, "a value must be a string or a whole number");
    else
        memmove(out, number, strlen(number) + 1);
    return out;
}

static void skip(struct sf_scanner *scanner, unsigned depth)
{
    char first = look(scanner);
    struct sf_token key;
    if (first != '{' && first != '[') {
        sf_scan_scalar(scanner);
    } else if (depth == MAX_DEPTH) {
        sf_scan_fail(scanner, "the JSON is nested too deeply");
    } else {
        sf_scan_open(scanner, first);
        while (first == '{' ? sf_scan_member(scanner, &key) : sf_scan_element(scanner))
            skip(scanner, depth + 1);
    }
}

void sf_scan_skip(struct sf_scanner *scanner)
{
    skip(scanner, 0);
}
