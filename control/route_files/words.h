/* The words of a route line. */
#ifndef SF_CONTROL_ROUTE_FILES_WORDS_H
#define SF_CONTROL_ROUTE_FILES_WORDS_H

#include <strings.h>

static inline bool sf_is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* `keyword` is in lower case; `word` may be in any. The first letter settles most calls. */
static inline bool sf_word_is(const char *word, const char *keyword)
{
    return (word[0] | 0x20) == keyword[0] && strcasecmp(word, keyword) == 0;
}

/* Whether `word` is in `list`, which is in lower case with a blank between words. */
bool sf_word_in(const char *word, const char *list);

/* Drops blanks from both ends, in place. */
char *sf_trim(char *text);

/* Whether the word was meant as an IP address, valid or not. */
bool sf_looks_like_address(const char *word);

/* The whole number that a spreadsheet saved as "3.0" or "1.0E+01", in `word` or in `spare`. Any
 * other word is returned as it is. */
#define SF_PLAIN_NUMBER_SIZE 11
char *sf_plain_number(char *word, char spare[SF_PLAIN_NUMBER_SIZE]);

#endif
