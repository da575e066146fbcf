/* The words of a route line. */
#ifndef SF_WORDS_H
#define SF_WORDS_H

#include <stdbool.h>
#include <strings.h>

/* `keyword` is in lower case; `word` may be in any. The first letter settles most calls. */
static inline bool sf_word_is(const char *word, const char *keyword)
{
    return (word[0] | 0x20) == keyword[0] && strcasecmp(word, keyword) == 0;
}

/* Whether `word` is in `list`, which has a blank between words. */
bool sf_word_in(const char *word, const char *list);

/* Drops blanks from both ends, in place. */
char *sf_trim(char *text);

/* Whether the word was meant as an IP address, valid or not. */
bool sf_looks_like_address(const char *word);

/* Makes "3" of "3.0", as data tools write the numbers of a column that has gaps. */
void sf_drop_zero_fraction(char *word);

#endif
