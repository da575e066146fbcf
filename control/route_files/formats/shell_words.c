#include "control/route_files/formats/shell_words.h"

static bool ends_command(const char *in)
{
    return *in == '\0' || *in == ';' || *in == '|' || (*in == '&' && in[1] != '>');
}

/* Copies the word without its quotes. Returns where it ends, or NULL if a quote is left open. */
static char *copy_word(char *in, char **out, struct sf_shell_command *command)
{
    char quote = '\0';
    for (char before = ' '; *in; before = *in++) {
        bool is_descriptor = *in == '&' && before == '>'; /* 2>&1 */
        if (!quote && !is_descriptor && (*in == ' ' || *in == '\t' || ends_command(in)))
            break;
        if (quote ? *in == quote : *in == '"' || *in == '\'')
            quote = quote ? '\0' : *in;
        else
            *(*out)++ = *in;
        command->needs_shell |= *in == '$' || *in == '`' || *in == '<';
    }
    *(*out)++ = '\0';
    return quote ? NULL : in;
}

bool sf_shell_take_command(char **rest, struct sf_shell_command *command, struct sf_error *error)
{
    char *in = *rest, *out = command->text;
    unsigned count = 0;
    command->needs_shell = false;
    for (bool is_target = false; in += strspn(in, " \t"), !ends_command(in) && *in != '#';) {
        char *word = out;
        if (count == SF_MAX_ROUTE_WORDS)
            return sf_fail(error, "the command has more than %d words", SF_MAX_ROUTE_WORDS);
        if (!(in = copy_word(in, &out, command)))
            return sf_fail(error, "a quote is not closed");
        const char *arrow = word + strspn(word, "12&");
        if (*arrow != '>' && !is_target)
            command->words[count++] = word;
        is_target = *arrow == '>' && !arrow[strspn(arrow, ">")];
    }
    command->words[count] = NULL;
    command->next_is_conditional = *in == '|';
    *rest = in + (*in == '#' ? strlen(in) : strspn(in, ";|&"));
    return true;
}
