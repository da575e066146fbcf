/* One line of a route file, taken a word at a time.
 *
 * Threads: one at a time for each line. Cost: linear in the line; nothing is allocated. */
#ifndef SF_CONTROL_ROUTE_FILES_LINE_H
#define SF_CONTROL_ROUTE_FILES_LINE_H

#include "control/input/lines.h"
#include "control/route_files/route.h"
#include "control/route_files/words.h"

#define SF_LOOKAHEAD 9

struct sf_line {
    char *text; /* without indentation or prompt */
    unsigned long number;
    unsigned indent;
    bool typed;    /* it is a command, as the terminal echoed it */
    bool prompted; /* and its prompt was saved too */
    /* The next word. Empty words follow the last, so word[SF_LOOKAHEAD - 1] can always be read. */
    const char *const *word;
};

struct sf_line_buffer {
    const char *words[SF_MAX_ROUTE_WORDS + SF_LOOKAHEAD];
    char text[SF_MAX_LINE + 1];
};

/* Splits a copy of the text at blanks, commas, semicolons and quotes, up to a comment. Words past
 * SF_MAX_ROUTE_WORDS are dropped: only lists of attributes have so many. */
void sf_line_split(struct sf_line *line, struct sf_line_buffer *buffer);

static inline bool sf_line_ended(const struct sf_line *line)
{
    return line->word[0][0] == '\0';
}

static inline const char *sf_line_take(struct sf_line *line)
{
    return sf_line_ended(line) ? "" : *line->word++;
}

/* Moves past the keyword, which is in lower case, if it comes next. */
static inline bool sf_line_takes(struct sf_line *line, const char *keyword)
{
    bool found = sf_word_is(*line->word, keyword);
    line->word += found;
    return found;
}

/* The same for several, with a blank between them. */
bool sf_line_takes_phrase(struct sf_line *line, const char *phrase);

/* Whether the keyword is among the words that are left. */
bool sf_line_has(const struct sf_line *line, const char *keyword);

/* Whether the line explains codes, as "S - static" does. A word processor makes the dash longer. */
static inline bool sf_line_is_legend(const struct sf_line *line)
{
    return (sf_line_has(line, "-") || sf_line_has(line, "–")) &&
           !sf_looks_like_address(*line->word);
}

/* Whether the word is a route's age as routers print it: 00:04:31, 3w4d, 01d02h03m. */
bool sf_looks_like_age(const char *word);

#endif
