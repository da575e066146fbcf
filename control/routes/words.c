#include "control/routes/words.h"

#include <string.h>

#include "control/routes/route.h"

bool sf_word_in(const char *word, const char *list)
{
    size_t length = strlen(word);
    while (*list) {
        const char *end = strchrnul(list, ' ');
        if ((size_t)(end - list) == length && strncasecmp(word, list, length) == 0)
            return true;
        list = *end ? end + 1 : end;
    }
    return false;
}

bool sf_looks_like_address(const char *word)
{
    const char *dot = strchr(word, '.');
    return strchr(word, ':') || (*word >= '0' && *word <= '9' && dot && strchr(dot + 1, '.'));
}

void sf_drop_zero_fraction(char *word)
{
    char *point = word;
    while (*point >= '0' && *point <= '9')
        point++;
    /* Not ".000", which in much of the world is a thousand. */
    if (point > word && *point == '.' && (strcmp(point, ".0") == 0 || strcmp(point, ".00") == 0))
        *point = '\0';
}

static bool is_blank(char c)
{
    return c == ' ' || c == '\t' || c == '\r' || c == '\n';
}

char *sf_trim(char *text)
{
    while (is_blank(*text))
        text++;
    for (char *end = text + strlen(text); end > text && is_blank(end[-1]);)
        *--end = '\0';
    return text;
}

int sf_split_words(char *line, char **words, unsigned most, struct sf_error *error)
{
    for (unsigned count = 0;;) {
        while (is_blank(*line))
            line++;
        if (*line == '\0' || *line == '#')
            return (int)count;
        if (count == most) {
            sf_error_set(error, "the line has more than %u words", most);
            return -1;
        }

        if (*line == '"') {
            words[count++] = ++line;
            line = strchr(line, '"');
            if (!line || (line[1] && !is_blank(line[1]))) {
                sf_error_set(error, line ? "a blank must follow a closing quote"
                                         : "a quote is not closed");
                return -1;
            }
        } else {
            words[count++] = line;
            while (*line && !is_blank(*line))
                line++;
        }
        if (*line)
            *line++ = '\0';
    }
}
