#include "control/ctl/submit.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "control/base/scratch.h"
#include "control/ctl/stream.h"
#include "control/ctl/top.h"
#include "control/route_files/route.h"
#include "control/syntax/route_loads.h"

/* The daemon is told a file's size first, so a pipe is copied to find it. */
static int copy_to_scratch(int from, const char *name, struct sf_error *error)
{
    char bytes[65536];
    int copy = sf_scratch_open(error);
    if (copy < 0)
        return -1;
    ssize_t got;
    do
        got = read(from, bytes, sizeof(bytes));
    while (got > 0 && sf_write_all(copy, bytes, got));
    if (got == 0 && lseek(copy, 0, SEEK_SET) == 0)
        return copy;
    sf_error_set(error, "%s: %s%s", name, got > 0 ? "cannot copy it: " : "", strerror(errno));
    close(copy);
    return -1;
}

static int open_file(const char *path, size_t *size, struct sf_error *error)
{
    bool is_stdin = strcmp(path, "-") == 0;
    int fd = is_stdin ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0) {
        sf_error_set(error, "%s: %s", path, strerror(errno));
        return -1;
    }
    struct stat status = {0};
    fstat(fd, &status);
    if (is_stdin || !S_ISREG(status.st_mode) || status.st_size == 0) {
        int copy = copy_to_scratch(fd, path, error);
        close(fd);
        fd = copy;
        if (fd >= 0)
            fstat(fd, &status);
    }
    *size = status.st_size;
    return fd;
}

/* The line's command, and the file that it names; each may be NULL. What is wrong with a line is
 * for the daemon to say. */
static const struct sf_command *command_of(char *line, const char **path)
{
    char *words[SF_MAX_ROUTE_WORDS];
    struct sf_error ignored;
    unsigned used;
    int count = sf_split_words(line, words, SF_MAX_ROUTE_WORDS, &ignored);
    const struct sf_command *command =
        count > 0 ? sf_command_find(words, count, &used, &ignored) : NULL;
    *path = command && command->takes_file && used < (unsigned)count ? words[used] : NULL;
    return command;
}

static bool check_line(const char *line, struct sf_error *error)
{
    if (strlen(line) > SF_MAX_COMMAND - strlen("json "))
        return sf_fail(error, "the command is too long");
    if (strchr(line, '\n'))
        return sf_fail(error, "a command is one line");
    if (strncmp(line, "json ", 5) == 0 || strncmp(line, "upload ", 7) == 0)
        return sf_fail(error, "that is for the socket itself; here, use --json or name the file");
    return true;
}

/* `name` is what a configuration calls the file, or NULL. */
static enum sf_submission send_file(struct sf_connection *connection, int file, size_t size,
                                    const char *path, const char *name, struct sf_error *error)
{
    bool sent = sf_connection_finish(connection, error);
    unsigned long refusals = connection->refusals;
    if (!sent || !sf_connection_upload(connection, file, size, name, error))
        return SF_DISCONNECTED;
    if (connection->refusals == refusals)
        return SF_SUBMITTED;
    sf_error_set(error, "%s was not sent", path);
    return SF_NOT_SUBMITTED;
}

struct attaching {
    struct sf_connection *connection;
    enum sf_submission outcome;
};

static bool attach(void *context, const char *name, const char *path, struct sf_error *error)
{
    struct attaching *attaching = context;
    size_t size;
    int file = open_file(path, &size, error);
    if (file < 0)
        return false;
    attaching->outcome = send_file(attaching->connection, file, size, path, name, error);
    close(file);
    return attaching->outcome == SF_SUBMITTED;
}

static enum sf_submission attach_route_files(struct sf_connection *connection, int config,
                                             const char *path, struct sf_error *error)
{
    struct attaching attaching = {connection, SF_SUBMITTED};
    bool read = sf_for_each_route_file(config, path, attach, &attaching, error);
    return read || attaching.outcome != SF_SUBMITTED ? attaching.outcome : SF_NOT_SUBMITTED;
}

static enum sf_submission run_top(struct sf_connection *connection, const char *line,
                                  struct sf_error *error)
{
    struct sf_top_options options;
    if (!sf_top_parse(line, &options, error))
        return SF_NOT_SUBMITTED;
    return sf_top_run(connection, options, error) ? SF_SUBMITTED : SF_DISCONNECTED;
}

enum sf_submission sf_submit(struct sf_connection *connection, const char *line, bool stdin_is_free,
                             struct sf_error *error)
{
    char copy[SF_MAX_COMMAND];
    if (!check_line(line, error))
        return SF_NOT_SUBMITTED;
    const char *path;
    const struct sf_command *command = command_of(memcpy(copy, line, strlen(line) + 1), &path);
    if (command == &sf_commands[SF_RESTART_COMMAND])
        return sf_connection_restart(connection, line, error) ? SF_SUBMITTED : SF_DISCONNECTED;
    if (command == &sf_commands[SF_TOP_COMMAND])
        return run_top(connection, line, error);
    if (command && command->is_binary && isatty(STDOUT_FILENO)) {
        sf_error_set(error, "%s writes binary data; send its output to a file or a pipe",
                     command->noun);
        return SF_NOT_SUBMITTED;
    }
    if (command && command->streams)
        return sf_print_stream(connection, command, line, error) ? SF_SUBMITTED : SF_DISCONNECTED;
    if (path && strcmp(path, "-") == 0 && !stdin_is_free) {
        sf_error_set(error, "the commands come from stdin, so the file cannot");
        return SF_NOT_SUBMITTED;
    }

    if (path) {
        size_t size;
        int file = open_file(path, &size, error);
        if (file < 0)
            return SF_NOT_SUBMITTED;
        enum sf_submission outcome = command->takes_configuration
                                         ? attach_route_files(connection, file, path, error)
                                         : SF_SUBMITTED;
        if (outcome == SF_SUBMITTED)
            outcome = send_file(connection, file, size, path, NULL, error);
        close(file);
        if (outcome != SF_SUBMITTED)
            return outcome;
    }
    return sf_connection_send(connection, line, error) ? SF_SUBMITTED : SF_DISCONNECTED;
}
