#include "control/route_files/line.h"

enum kind {
    LETTER,
    SEPARATOR,
    END
};

static enum kind kind_of(char c)
{
    static const uint8_t kinds[256] = {['\0'] = END,      [' '] = SEPARATOR, ['\t'] = SEPARATOR,
                                       [','] = SEPARATOR, [';'] = SEPARATOR, ['"'] = SEPARATOR};
    return kinds[(uint8_t)c];
}

void sf_line_split(struct sf_line *line, struct sf_line_buffer *buffer)
{
    const char *in = line->text;
    char *out = buffer->text;
    unsigned count = 0;
    while (count < SF_MAX_ROUTE_WORDS) {
        while (kind_of(*in) == SEPARATOR)
            in++;
        if (*in == '\0' || (*in == '#' && in[1] != '[')) /* Junos marks some routes with "#[" */
            break;
        buffer->words[count++] = out;
        while (kind_of(*in) == LETTER)
            *out++ = *in++;
        *out++ = '\0';
    }
    for (unsigned i = 0; i < SF_LOOKAHEAD; i++)
        buffer->words[count + i] = "";
    line->word = buffer->words;
}

bool sf_line_takes_phrase(struct sf_line *line, const char *phrase)
{
    const char *const *word = line->word;
    for (; *phrase; word++) {
        if ((**word | 0x20) != *phrase)
            return false;
        size_t length = strcspn(phrase, " ");
        if (strncasecmp(*word, phrase, length) != 0 || (*word)[length])
            return false;
        phrase += length + (phrase[length] == ' ');
    }
    line->word = word;
    return true;
}

bool sf_line_has(const struct sf_line *line, const char *keyword)
{
    for (const char *const *word = line->word; **word; word++)
        if (sf_word_is(*word, keyword))
            return true;
    return false;
}

bool sf_looks_like_age(const char *word)
{
    if (!sf_is_digit(*word))
        return false;
    size_t length = strspn(word, "0123456789:ywdhmYWDHM");
    return !word[length] && (strchr(word, ':') || !sf_is_digit(word[length - 1]));
}
