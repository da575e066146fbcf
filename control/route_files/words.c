#include "control/route_files/words.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "control/route_files/route.h"

bool sf_word_in(const char *word, const char *list)
{
    while (*list) {
        const char *next = word;
        for (; *next && *list != ' ' && tolower((unsigned char)*next) == *list; list++)
            next++;
        if (!*next && (*list == ' ' || !*list))
            return true;
        list = strchrnul(list, ' ');
        list += *list == ' ';
    }
    return false;
}

bool sf_looks_like_address(const char *word)
{
    const char *mark = word;
    while (isxdigit((unsigned char)*mark))
        mark++;
    if (*mark == ':') /* with only one, it is a port such as ae1:2 */
        return strchr(mark + 1, ':');
    const char *dot = sf_is_digit(*word) && *mark != '/' ? strchr(mark, '.') : NULL;
    return dot && strchr(dot + 1, '.');
}

char *sf_plain_number(char *word, char spare[SF_PLAIN_NUMBER_SIZE])
{
    char *point = word;
    while (sf_is_digit(*point))
        point++;
    if (point == word || (*point != '.' && *point != ',' && (*point | 0x20) != 'e'))
        return word;
    /* Not ".000", which in much of the world is a thousand. */
    if (strcmp(point, ".0") == 0 || strcmp(point, ".00") == 0)
        *point = '\0';
    if (point != word + 1 || !strchr(point, '+'))
        return word;

    char text[32], *end;
    if (snprintf(text, sizeof(text), "%s", word) >= (int)sizeof(text))
        return word;
    if (*point == ',')
        text[1] = '.';
    double value = strtod(text, &end);
    if (*end || value > UINT32_MAX || value != (uint32_t)value)
        return word;
    snprintf(spare, SF_PLAIN_NUMBER_SIZE, "%u", (uint32_t)value);
    return spare;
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
