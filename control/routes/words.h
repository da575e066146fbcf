/* Comparing the words of a route line. */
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

#endif
