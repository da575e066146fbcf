#include "control/route_files/terminal.h"

#include <ctype.h>

static char *skip_blanks(char *text)
{
    while (*text == ' ' || *text == '\t')
        text++;
    return text;
}

static char *skip_pager(char *text)
{
    if (strncasecmp(text, "--more--", 8) == 0)
        return skip_blanks(text + 8);
    char *end = strncasecmp(text, "---(more", 8) == 0 ? strstr(text, ")---") : NULL;
    return end ? skip_blanks(end + 4) : text;
}

/* The '#', '>', '$' or '%' that would end a prompt at `text`, or NULL. */
static char *end_of_prompt(char *text)
{
    if (*text == '(' && strstr(text, ") ")) /* (venv) */
        text = strstr(text, ") ") + 2;
    if (*text == '$')
        return text[1] == ' ' || !text[1] ? text : NULL;
    if (!isalnum((unsigned char)*text) && *text != '[' && *text != '/' && *text != '~')
        return NULL;

    size_t length = strcspn(text, "#>$ \t");
    char *end = text + length;
    /* Only a shell's prompt has blanks in it: [me@host ~]$ */
    if (*end == ' ' && (*text == '/' || memchr(text, '@', length) || memchr(text, '~', length)))
        end += strcspn(end, "#>$%");
    if (*end == '\0' || *end == ' ' || *end == '\t')
        return NULL;
    bool frr_code = *end == '>' && (length == 1 || end[-1] == ']');
    bool prefix = sf_looks_like_address(text) && memchr(text, '/', length);
    return frr_code || prefix ? NULL : end;
}

struct sf_line sf_terminal_line(char *text, unsigned long number)
{
    struct sf_line line = {skip_blanks(text), .number = number};
    line.indent = (unsigned)(line.text - text);
    if (*line.text == '-')
        line.text = skip_pager(line.text);

    char *end = end_of_prompt(line.text);
    if (!end || strpbrk(line.text, ",\t")) /* the cells of a sheet */
        return line;
    char *command = skip_blanks(end + 1);
    if (!*command || isalpha((unsigned char)*command) || strchr("./!#", *command))
        return (struct sf_line){command, number, .typed = true};
    return line;
}

/* As IOS XR prints before any output: Mon Jan  8 10:02:11.512 UTC */
static bool is_clock(const char *text)
{
    char day[4], month[4];
    int end = 0;
    return isalpha((unsigned char)text[0]) && isalpha((unsigned char)text[1]) &&
           isalpha((unsigned char)text[2]) && text[3] == ' ' && isalpha((unsigned char)text[4]) &&
           sscanf(text, "%3s %3s %*[0-9] %*[0-9]:%n", day, month, &end) == 2 && end > 0 &&
           sf_word_in(day, "mon tue wed thu fri sat sun");
}

bool sf_is_chatter(const struct sf_line *line)
{
    static const char *const starts[] = {
        "Hello, this is ", "Copyright 1996", "Script started",  "Script done",
        "[sudo] ",         "logout",         "Connection to ",  "Last login",
        "{master",         "{backup",        "{primary",        "{secondary",
        "[edit",           "Load for ",      "Time source is ", "```",
    };
    const char *text = line->text;
    if (sf_is_digit(*text))
        return false;
    for (size_t i = 0; i < sizeof(starts) / sizeof(starts[0]); i++)
        if (text[0] == starts[i][0] && text[1] == starts[i][1] &&
            strncmp(text, starts[i], strlen(starts[i])) == 0)
            return true;
    return (!line->typed && (*text == '\0' || *text == '#')) || is_clock(text);
}
