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

/* The end of the time at `text`, as in 10:02:11.512, or NULL. */
static const char *skip_time(const char *text)
{
    int end = 0;
    if (sf_is_digit(text[0]) && (text[1] == ':' || (text[1] && text[2] == ':')))
        sscanf(text, "%*2[0-9]:%*2[0-9]:%*2[0-9]%n", &end);
    if (end == 0)
        return NULL;
    text += end;
    return *text == '.' || (*text == ',' && sf_is_digit(text[1]))
               ? text + 1 + strspn(text + 1, "0123456789")
               : text;
}

/* Likewise for 2024-01-08 10:02:11 and 2024/01/08T10:02:11+01:00. */
static const char *skip_date_and_time(const char *text)
{
    int end = 0;
    if (strspn(text, "0123456789") == 4 && (text[4] == '-' || text[4] == '/'))
        sscanf(text + 5, "%*2[0-9]%*1[-/]%*2[0-9]%*1[ T]%n", &end);
    const char *after = end ? skip_time(text + 5 + end) : NULL;
    return after && *after && strchr("Z+-", *after) ? after + strspn(after, "Z+-:0123456789")
                                                    : after;
}

/* Programs that log a terminal can put the time before each line, most often in brackets. */
static char *skip_timestamp(char *text)
{
    bool bracketed = *text == '[';
    const char *end = skip_date_and_time(text + bracketed) ?: skip_time(text + bracketed);
    if (!end || (bracketed && *end != ']'))
        return text;
    end += bracketed || *end == ':';
    return *end == ' ' || !*end || bracketed ? text + (end - text) + (*end == ' ') : text;
}

static bool starts_with_word(const char *text, const char *words)
{
    char word[16];
    size_t length = 0;
    for (; text[length] && text[length] != ' ' && text[length] != '\t'; length++) {
        if (length == sizeof(word) - 1)
            return false;
        word[length] = text[length];
    }
    word[length] = '\0';
    return sf_word_in(word, words);
}

static const char *next_word(const char *text)
{
    text += strcspn(text, " \t");
    return text + strspn(text, " \t");
}

/* Scripts that collect tables save each command without its prompt. */
static bool is_listing_command(const char *text)
{
    /* Every line of a file comes by here, and its first two letters rule most out. */
    if (!isalpha((unsigned char)*text) ||
        !sf_word_in((char[]){text[0], text[1], '\0'}, "sh te ro ne ip bi"))
        return false;
    const char *rest = next_word(text);
    if (starts_with_word(text, "show sho sh terminal term"))
        return starts_with_word(rest, "ip ipv6 route routing cef run running-config configuration "
                                      "clock length len width");
    if (starts_with_word(text, "route netstat"))
        return *rest == '-' && !strchr(rest, '.') && !strchr(rest, ':') && !strstr(rest, "default");
    if (!starts_with_word(text, "ip"))
        return starts_with_word(text, "birdc birdc6");
    while (*rest == '-')
        rest = next_word(rest);
    return starts_with_word(rest, "r ro route") &&
           (!*next_word(rest) || starts_with_word(next_word(rest), "show sh list ls"));
}

struct sf_line sf_terminal_line(char *text, unsigned long number)
{
    text = skip_timestamp(text);
    struct sf_line line = {skip_blanks(text), .number = number};
    line.indent = (unsigned)(line.text - text);
    if (*line.text == '-')
        line.text = skip_pager(line.text);

    char *end = end_of_prompt(line.text);
    if ((!end && !is_listing_command(line.text)) || strpbrk(line.text, ",\t")) /* a sheet's cells */
        return line;
    line.typed = !end;
    char *command = end ? skip_blanks(end + 1) : NULL;
    if (command && (!*command || isalpha((unsigned char)*command) || strchr("./!#", *command)))
        return (struct sf_line){command, number, .typed = true, .prompted = true};
    return line;
}

/* IOS XR's "Mon Jan  8 10:02:11.512 UTC", Junos's "Jan 08 10:02:11", IOS's "*10:02:11.512 UTC",
 * and the log messages that start so. */
static bool is_clock(const char *text)
{
    text += *text == '*' || *text == '.';
    /* It starts with a time, or with a zone, day or month of three or four letters. */
    size_t letters = 0;
    while (letters < 5 && isalpha((unsigned char)text[letters]))
        letters++;
    if (!sf_is_digit(*text) &&
        (letters < 3 || letters > 4 || (text[letters] && text[letters] != ' ')))
        return false;
    if (starts_with_word(text, "utc gmt")) /* its time was taken for a timestamp */
        return true;
    if (starts_with_word(next_word(text), "mon tue wed thu fri sat sun"))
        text = next_word(text); /* likewise, with any zone */
    if (starts_with_word(text, "mon tue wed thu fri sat sun"))
        text = next_word(text);
    if (!starts_with_word(text, "jan feb mar apr may jun jul aug sep oct nov dec"))
        return skip_time(text) &&
               starts_with_word(next_word(next_word(text)), "mon tue wed thu fri sat sun");
    return sf_is_digit(*next_word(text)) && (!strchr(text, ',') || strstr(text, ": %"));
}

/* %LINK-3-UPDOWN: ... */
static bool is_log_message(const char *text)
{
    int end = 0;
    sscanf(text, "%%%*[A-Z0-9_]-%*1[0-7]-%*[A-Z0-9_]%n", &end);
    return end > 0;
}

static bool starts_with_any(const char *text, const char *const *starts)
{
    for (; *starts; starts++)
        if (text[0] == (*starts)[0] && strncmp(text, *starts, strlen(*starts)) == 0)
            return true;
    return false;
}

bool sf_is_complaint(const struct sf_line *line)
{
    static const char *const starts[] = {
        "% Invalid ",
        "% Unknown command",
        "% Incomplete command",
        "% Ambiguous command",
        "syntax error",
        "unknown command",
        NULL,
    };
    return starts_with_any(line->text, starts);
}

bool sf_is_chatter(const struct sf_line *line)
{
    static const char *const starts[] = {
        "Hello, this is ",
        "Copyright 1996",
        "Script started",
        "Script done",
        "[sudo] ",
        "logout",
        "Connection to ",
        "Last login",
        "{master",
        "{backup",
        "{primary",
        "{secondary",
        "[edit",
        "Load for ",
        "Time source is ",
        "No time source",
        "```",
        "=~=~=~=",
        "+++ ",
        /* What routers say for an empty listing. */
        "Route not found",
        "Network not found",
        "No routes found",
        "% Route not found",
        "% Network not in table",
        "% Subnet not in table",
        "% No matching routes",
        NULL,
    };
    const char *text = line->text;
    if (sf_is_digit(*text))
        return false;
    return starts_with_any(text, starts) || (!line->typed && (*text == '\0' || *text == '#')) ||
           (*text == '^' && !*skip_blanks(line->text + 1)) || sf_is_complaint(line) ||
           is_clock(text) || (*text == '%' && is_log_message(text));
}
