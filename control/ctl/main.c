#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "control/base/files.h"
#include "control/base/options.h"
#include "control/ctl/prompt.h"
#include "control/ctl/submit.h"
#include "control/input/lines.h"
#include "control/syntax/port_attributes.h"

static const char help[] =
    "Usage: sunflowerctl [--socket PATH] [--json] [COMMAND...]\n"
    "\n"
    "Sends a command to `sunflower run`. With none, reads them from stdin or shows a prompt.\n"
    "`sunflowerctl help` lists the commands, and `sunflowerctl help COMMAND` explains one.\n"
    "\n"
    "  --socket PATH   the daemon's socket (" SF_DEFAULT_SOCKET ")\n"
    "  --json          print each reply as one line of JSON\n"
    "\n"
    "Exit status: 0 success, 1 a command was refused, 2 bad usage, a bad file or no daemon.\n";

static struct sf_connection connection;
static const char *socket_path = SF_DEFAULT_SOCKET;

static bool take_option(void *context, const char *name, const char *value, struct sf_error *error)
{
    (void)context, (void)error;
    if (strcmp(name, "socket") == 0)
        socket_path = value;
    else
        connection.json = true;
    return true;
}

/* An argument with blanks is several words, as in "route show", unless a file has that name
 * or it is a port's description. */
static bool needs_quotes(const char *previous, const char *argument)
{
    const struct sf_port_attribute *attribute = sf_port_attribute_find(previous);
    if (attribute && attribute->type == SF_ATTRIBUTE_TEXT && *argument != '"')
        return !*argument || strpbrk(argument, " \t#");
    return !*argument || (strpbrk(argument, " \t#") && access(argument, F_OK) == 0);
}

static bool run_arguments(int count, char **arguments, struct sf_error *error)
{
    char line[SF_MAX_COMMAND + 1] = "";
    size_t length = 0;
    for (int i = 0; i < count && length < sizeof(line); i++) {
        const char *word = arguments[i];
        const char *quote = needs_quotes(i ? arguments[i - 1] : "", word) ? "\"" : "";
        length += snprintf(line + length, sizeof(line) - length, "%s%s%s%s", i ? " " : "", quote,
                           word, quote);
    }
    return sf_submit(&connection, line, true, error) == SF_SUBMITTED &&
           sf_connection_finish(&connection, error);
}

/* Whether the next line is not there yet, as when a program waits for our reply to write it. */
static bool input_pauses(struct sf_input *input)
{
    const uint8_t *bytes;
    struct sf_error ignored;
    ssize_t held = sf_input_peek(input, 0, &bytes, &ignored);
    bool has_line = held > 1 && memchr(bytes + 1, '\n', held - 1);
    return !has_line && poll(&(struct pollfd){STDIN_FILENO, POLLIN, 0}, 1, 0) == 0;
}

static bool send_lines(struct sf_lines *lines, struct sf_error *error)
{
    int status;
    while ((status = sf_lines_next(lines, error)) > 0) {
        connection.line_number = lines->number;
        enum sf_submission submission = sf_submit(&connection, lines->text, false, error);
        if (submission == SF_NOT_SUBMITTED)
            break;
        if (submission == SF_DISCONNECTED ||
            (input_pauses(lines->input) && !sf_connection_finish(&connection, error)))
            return false;
        if (connection.signal) /* the rest of a script is not run either */
            return true;
    }
    return sf_connection_finish(&connection, error) &&
           (status == 0 || sf_fail_at(error, "stdin:%lu", lines->number));
}

static bool run_stdin(struct sf_error *error)
{
    static struct sf_lines lines;
    struct sf_input *input = sf_input_open("-", error);
    bool done = input && sf_lines_start(&lines, input, error) && send_lines(&lines, error);
    sf_input_close(input);
    return done;
}

static bool run(int count, char **arguments, struct sf_error *error)
{
    if (count > 0 && strcmp(arguments[0], "help") == 0 && !connection.json)
        return sf_help_print(arguments + 1, count - 1, stdout, error);
    if (!sf_connection_open(&connection, socket_path, error))
        return false;
    if (count > 0)
        return run_arguments(count, arguments, error);
    if (!isatty(STDIN_FILENO))
        return run_stdin(error);

    bool connected = sf_prompt_run(&connection, error);
    connection.refusals = 0; /* the user has seen them */
    return connected;
}

int main(int argc, char **argv)
{
    static const struct option known[] = {
        {"socket", required_argument, NULL, 0},
        {"json", no_argument, NULL, 0},
        {0},
    };
    static const struct sf_option_parser parser = {"sunflowerctl", help, known, take_option, false};
    if (argc == 2 && strcmp(argv[1], "--version") == 0) {
        puts("sunflowerctl " SF_VERSION);
        return SF_EXIT_OK;
    }
    int first = sf_parse_options(&parser, argc, argv, NULL);

    struct sf_error error;
    if (!run(argc - first, argv + first, &error) ||
        !sf_finish_writing(stdout, "standard output", &error))
        return sf_exit_with(&error);
    return connection.refusals ? SF_EXIT_REFUSED : SF_EXIT_OK;
}
