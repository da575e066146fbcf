#include "control/input/encoding.h"

#include <errno.h>
#include <iconv.h>
#include <string.h>

#include "control/input/source.h"

#define LONGEST_CHARACTER 4

static ssize_t convert(void *state, struct sf_input *below, uint8_t *out, size_t size,
                       struct sf_error *error)
{
    const uint8_t *bytes;
    ssize_t held = sf_input_peek(below, LONGEST_CHARACTER, &bytes, error);
    if (held <= 0)
        return held;

    char *from = (char *)bytes, *to = (char *)out;
    size_t left = (size_t)held, room = size;
    iconv(state, &from, &left, &to, &room);
    sf_input_skip(below, (size_t)held - left);
    if (room < size)
        return (ssize_t)(size - room);
    sf_error_set(error, "the UTF-16 or UTF-32 text is %s",
                 errno == EINVAL ? "cut short" : "damaged");
    return -1;
}

static void close_converter(void *state)
{
    iconv_close(state);
}

bool sf_input_decode_text(struct sf_input *input, struct sf_error *error)
{
    static const struct {
        const char *start;
        size_t size, mark_size;
        const char *encoding;
    } signs[] = {
        {"\xef\xbb\xbf", 3, 3, NULL},
        {"\xff\xfe\0\0", 4, 4, "UTF-32LE"},
        {"\0\0\xfe\xff", 4, 4, "UTF-32BE"},
        {"\xff\xfe", 2, 2, "UTF-16LE"},
        {"\xfe\xff", 2, 2, "UTF-16BE"},
        /* With no mark, ASCII gives UTF-16 away. */
        {"?\0?\0", 4, 0, "UTF-16LE"},
        {"\0?\0?", 4, 0, "UTF-16BE"},
    };
    for (size_t i = 0; i < sizeof(signs) / sizeof(signs[0]); i++) {
        int found = sf_input_starts_with(input, signs[i].start, signs[i].size, error);
        if (found < 0)
            return false;
        if (!found)
            continue;
        sf_input_skip(input, signs[i].mark_size);
        if (!signs[i].encoding)
            return true;
        iconv_t converter = iconv_open("UTF-8", signs[i].encoding);
        if (converter == (iconv_t)-1)
            return sf_fail(error, "cannot decode %s: %s", signs[i].encoding, strerror(errno));
        return sf_input_stack(input, (struct sf_byte_source){convert, close_converter, converter},
                              error);
    }
    return true;
}

/* Reads one character. A byte that does not start valid UTF-8 is taken as Latin-1. */
static unsigned decode(const uint8_t *bytes, uint32_t *code)
{
    *code = bytes[0];
    if (bytes[0] < 0xc2 || bytes[0] > 0xf4)
        return 1;
    unsigned length = 2 + (bytes[0] >= 0xe0) + (bytes[0] >= 0xf0);
    uint32_t value = bytes[0] & (0x7fU >> length);
    for (unsigned i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 1;
        value = value << 6 | (bytes[i] & 0x3f);
    }
    *code = value;
    return length;
}

/* The length of the terminal's code at `text` (ECMA-48), or 0: a colour, a mode or a title. */
static size_t terminal_code_length(const char *text)
{
    if (text[0] != '\033' || (text[1] != '[' && text[1] != ']'))
        return 0;
    if (text[1] == ']') {
        size_t length = 2 + strcspn(text + 2, "\a\033");
        return text[length] == '\a' ? length + 1 : 0;
    }
    size_t length = 2 + strspn(text + 2, "0123456789;?");
    return text[length] && strchr("mhlK", text[length]) ? length + 1 : 0;
}

void sf_plain_spaces(char *text)
{
    char *const start = text, *out = text;
    while (*text) {
        size_t code_length = terminal_code_length(text);
        text += code_length;
        if (code_length)
            continue;
        if (*text == '\b') { /* as a pager rubs out its "--More--" */
            out -= out > start;
            text++;
            continue;
        }

        uint32_t code;
        unsigned length = decode((const uint8_t *)text, &code);
        bool space = code == 0xa0 || (code >= 0x2000 && code <= 0x200a) || code == 0x202f ||
                     code == 0x3000 || code == '\f' || code == '\v';
        bool invisible = code == 0xfeff || (code >= 0x200b && code <= 0x200f) || code == 0x2060 ||
                         code == 0x1a; /* DOS's end of file */
        if (space) {
            *out++ = ' ';
        } else if (!invisible) {
            memmove(out, text, length);
            out += length;
        }
        text += length;
    }
    *out = '\0';
}
