/* Walks JSON in place, in an input's window. jansson builds a tree, which for FRR's 800 bytes a
 * route takes many times as long as all the rest of a load.
 *
 * A failure sticks, and after it every container seems to end, so a reader checks once a route.
 * Threads: one at a time for each scanner. Cost: linear time; nothing is allocated. */
#ifndef SF_CONTROL_ROUTE_FILES_FORMATS_JSON_SCANNER_H
#define SF_CONTROL_ROUTE_FILES_FORMATS_JSON_SCANNER_H

#include <string.h>

#include "control/input/input.h"

/* Valid until the next sf_scan_slide. */
struct sf_token {
    const char *text; /* a string's is without its quotes, but with its escapes */
    size_t size;
    bool is_string;
};

/* Starts zeroed, but for the first three. */
struct sf_scanner {
    struct sf_input *input;
    struct sf_error *error;
    unsigned long line;
    bool failed;
    bool at_first; /* of a container's contents */
    const char *start, *next, *end;
};

/* Moves the window to the next byte that is not a space, and returns that byte, or 0 at the end.
 * What is scanned before the next slide may have SF_MAX_LINE bytes. */
char sf_scan_slide(struct sf_scanner *scanner);

/* The same without moving the window, whose end is a failure. */
char sf_scan_look(struct sf_scanner *scanner);

/* Takes '{' or '['. */
void sf_scan_open(struct sf_scanner *scanner, char bracket);

/* Each moves to the next value of an open container, or takes its end and returns false. */
bool sf_scan_member(struct sf_scanner *scanner, struct sf_token *key);
bool sf_scan_element(struct sf_scanner *scanner);

/* Takes a string, number, true, false or null. */
struct sf_token sf_scan_scalar(struct sf_scanner *scanner);

/* Takes a string or whole number, and copies it to `out` as plain text. Returns `out`. */
char *sf_scan_text(struct sf_scanner *scanner, char *out, size_t size);

void sf_scan_skip(struct sf_scanner *scanner);

void sf_scan_copy(struct sf_scanner *scanner, struct sf_token token, char *out, size_t size);

/* Sets the error, unless there is one. */
void sf_scan_fail(struct sf_scanner *scanner, const char *message);

static inline bool sf_token_is(struct sf_token token, const char *text)
{
    return token.size == strlen(text) && memcmp(token.text, text, strlen(text)) == 0;
}

#endif
