#include "control/ctl/prompt.h"

#include <ctype.h>
#include <limits.h>
#include <locale.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include <editline/readline.h>

#include "control/ctl/submit.h"
#include "control/route_files/route.h"
#include "control/syntax/port_attributes.h"

#define HISTORY_SIZE 1000

/* The line before the word that is being completed, less any `help` in front. */
static char *words[SF_MAX_ROUTE_WORDS], **before;
static int before_count;

/* The word that command number `index` offers, or "". Each noun is offered once. */
static const char *offer_of(unsigned index)
{
    const struct sf_command *command = &sf_commands[index];
    if (before_count == 0)
        return index > 0 && strcmp(command[-1].noun, command->noun) == 0 ? "" : command->noun;
    return command->verb && strcmp(command->noun, before[0]) == 0 ? command->verb : "";
}

static char *next_word(const char *start, int calls_so_far)
{
    static unsigned next;
    for (next = calls_so_far ? next : 0; next < SF_COMMAND_COUNT;) {
        const char *word = offer_of(next++);
        if (*word && strncmp(word, start, strlen(start)) == 0)
            return strdup(word);
    }
    return NULL;
}

/* After an attribute's name, its words; otherwise the words that begin an attribute. */
static char *next_setting(const char *start, int calls_so_far)
{
    const struct sf_port_attribute *named = sf_port_attribute_find(before[before_count - 1]);
    bool wants_value = named && !named->is_bare;
    static int given;
    given = calls_so_far ? given : 0;
    int matches = 0;
    SF_FOR_EACH_PORT_ATTRIBUTE(attribute) {
        const char *const name[] = {attribute->name, NULL};
        const char *const *word = wants_value || attribute->is_bare ? attribute->words : name;
        for (; *word && (!wants_value || attribute == named); word++) {
            if (**word && strncmp(*word, start, strlen(start)) == 0 && matches++ == given) {
                given++;
                return strdup(*word);
            }
        }
    }
    return NULL;
}

static const char *usage;

/* The keywords of a command are the words of its usage that are not in capitals. */
static char *next_keyword(const char *start, int calls_so_far)
{
    static const char marks[] = " []{}|";
    static const char *rest = "";
    for (rest = calls_so_far ? rest : usage; *(rest += strspn(rest, marks));) {
        const char *word = rest;
        rest += strcspn(rest, marks);
        if (islower((unsigned char)*word) && strncmp(word, start, strlen(start)) == 0)
            return strndup(word, rest - word);
    }
    return NULL;
}

static char **complete(const char *start, int offset, int end)
{
    (void)end;
    static char line[SF_MAX_COMMAND];
    struct sf_error ignored;
    snprintf(line, sizeof(line), "%.*s", offset, rl_line_buffer);
    before_count = sf_split_words(line, words, SF_MAX_ROUTE_WORDS, &ignored);
    bool asks_help = before_count > 0 && strcmp(words[0], "help") == 0;
    before = words + asks_help;
    before_count -= asks_help;

    unsigned used = 0;
    const struct sf_command *command =
        before_count > 0 ? sf_command_find(before, before_count, &used, &ignored) : NULL;
    /* Unless it is told that we are done, libedit goes on to file names. */
    rl_attempted_completion_over = !command || !command->takes_file || (int)used != before_count;
    if (command && command->takes_port_attributes && before_count > (int)used)
        return rl_completion_matches(start, next_setting);
    if (command && rl_attempted_completion_over && *command->arguments && !asks_help &&
        (before_count > 1 || !command->verb)) {
        usage = command->arguments;
        return rl_completion_matches(start, next_keyword);
    }
    return before_count == 0 || before_count == 1 ? rl_completion_matches(start, next_word) : NULL;
}

static bool run_line(struct sf_connection *connection, const char *line, struct sf_error *error)
{
    enum sf_submission submission = sf_submit(connection, line, false, error);
    if (submission == SF_NOT_SUBMITTED)
        sf_log("%s", error->message);
    return submission != SF_DISCONNECTED && sf_connection_finish(connection, error);
}

bool sf_prompt_run(struct sf_connection *connection, struct sf_error *error)
{
    char history[PATH_MAX] = "";
    const char *home = getenv("HOME");
    if (home)
        snprintf(history, sizeof(history), "%s/.sunflowerctl_history", home);
    setlocale(LC_CTYPE, "");
    rl_attempted_completion_function = complete;
    using_history();
    stifle_history(HISTORY_SIZE);
    read_history(history);

    puts("`help` lists the commands; Tab completes them; `quit` or Ctrl-D leaves.");
    bool connected = true;
    char *line = NULL;
    while (connected && connection->signal != SIGTERM && (line = readline("sunflower> ")) &&
           strcmp(line, "quit") != 0 && strcmp(line, "exit") != 0) {
        if (*line) {
            add_history(line);
            write_history(history);
            connected = run_line(connection, line, error);
        }
        free(line);
        line = NULL;
    }
    free(line);
    return connected;
}
