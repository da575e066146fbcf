#include "control/ctl/connection.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "control/base/unix_socket.h"

#define REFUSAL "error: "
#define JSON_REFUSAL "{\"ok\":false"

bool sf_connection_open(struct sf_connection *connection, const char *path, struct sf_error *error)
{
    connection->path = path;
    connection->fd = sf_unix_connect(path, 0);
    return connection->fd >= 0 ||
           sf_fail(error, "cannot connect to %s: %s; %s", path, strerror(errno),
                   errno == EACCES ? "be root, or join the socket's group"
                                   : "is `sunflower run` running, and with this --socket?");
}

static bool starts_with(const char *text, size_t size, const char *start)
{
    return size >= strlen(start) && memcmp(text, start, strlen(start)) == 0;
}

/* `size` counts the line's end, which only a piece of a very long line lacks. */
static void print_piece(struct sf_connection *connection, const char *text, size_t size)
{
    bool shown = true;
    if (!connection->mid_line) {
        bool in_text = starts_with(text, size, REFUSAL),
             in_json = starts_with(text, size, JSON_REFUSAL);
        bool ok = starts_with(text, size, "ok\n");
        connection->line_ends_reply = connection->json || in_text || ok;
        connection->refusals += in_text || in_json;
        shown = !in_text && !ok && (in_json || !connection->is_quiet);

        if (in_text) {
            char place[32] = "";
            unsigned long number =
                connection->line_numbers[connection->lines_answered % SF_MOST_UNANSWERED];
            if (number > 0)
                snprintf(place, sizeof(place), "stdin:%lu: ", number);
            fflush(stdout);
            sf_log("%s%.*s", place, (int)(size - strlen(REFUSAL) - 1), text + strlen(REFUSAL));
        }
    }
    if (shown)
        fwrite(text, 1, size, stdout);
    connection->mid_line = text[size - 1] != '\n';
    connection->lines_answered += connection->line_ends_reply && !connection->mid_line;
}

static bool receive(struct sf_connection *connection, struct sf_error *error)
{
    char *start = connection->in, *end = start + connection->in_size, *newline;
    ssize_t got = read(connection->fd, end, sizeof(connection->in) - connection->in_size);
    if (got <= 0)
        return sf_fail(error, "the daemon closed the connection before it answered");
    for (end += got; (newline = memchr(start, '\n', end - start)); start = newline + 1)
        print_piece(connection, start, newline + 1 - start);
    if (end - start == sizeof(connection->in)) {
        print_piece(connection, start, end - start);
        start = end;
    }
    connection->in_size = end - start;
    memmove(connection->in, start, connection->in_size);
    return true;
}

/* Reads while it writes, since the daemon stops listening to a client that does not. */
static bool flush(struct sf_connection *connection, struct sf_error *error)
{
    for (size_t sent = 0; sent < connection->out_size;) {
        struct pollfd ready = {connection->fd, POLLIN | POLLOUT, 0};
        poll(&ready, 1, -1);
        if (ready.revents & ~POLLOUT && !receive(connection, error))
            return false;
        ssize_t count = send(connection->fd, connection->out + sent, connection->out_size - sent,
                             MSG_DONTWAIT | MSG_NOSIGNAL);
        sent += count > 0 ? count : 0; /* a lost connection shows when it is next read */
    }
    connection->out_size = 0;
    return true;
}

static bool queue(struct sf_connection *connection, const char *text, struct sf_error *error)
{
    size_t size = strlen(text);
    if (connection->out_size + size > sizeof(connection->out) && !flush(connection, error))
        return false;
    memcpy(connection->out + connection->out_size, text, size);
    connection->out_size += size;
    return true;
}

bool sf_connection_send(struct sf_connection *connection, const char *line, struct sf_error *error)
{
    if (connection->lines_sent - connection->lines_answered == SF_MOST_UNANSWERED &&
        !sf_connection_finish(connection, error))
        return false;
    connection->line_numbers[connection->lines_sent++ % SF_MOST_UNANSWERED] =
        connection->line_number;
    return queue(connection, connection->json ? "json " : "", error) &&
           queue(connection, line, error) && queue(connection, "\n", error);
}

bool sf_connection_finish(struct sf_connection *connection, struct sf_error *error)
{
    if (!flush(connection, error))
        return false;
    while (connection->lines_answered < connection->lines_sent)
        if (!receive(connection, error))
            return false;
    fflush(stdout);
    return true;
}

bool sf_connection_ask(struct sf_connection *connection, const char *line, struct sf_error *error)
{
    return sf_connection_finish(connection, error) && sf_connection_send(connection, line, error) &&
           flush(connection, error);
}

void sf_connection_conclude(struct sf_connection *connection, const char *last_line)
{
    connection->is_quiet = true;
    print_piece(connection, last_line, strlen(last_line));
    connection->is_quiet = false;
}

bool sf_connection_upload(struct sf_connection *connection, int file, size_t size, const char *name,
                          struct sf_error *error)
{
    char line[32 + PATH_MAX];
    snprintf(line, sizeof(line), "upload %zu%s%s", size, name ? " " : "", name ? name : "");
    if (!sf_connection_finish(connection, error) || !sf_connection_send(connection, line, error))
        return false;
    connection->is_quiet = true;
    for (size_t left = size; left > 0; left -= connection->out_size) {
        if (!flush(connection, error))
            return false;
        ssize_t got = read(file, connection->out,
                           left < sizeof(connection->out) ? left : sizeof(connection->out));
        if (got <= 0)
            return sf_fail(error, "cannot read the file: %s", got ? strerror(errno) : "it shrank");
        connection->out_size = got;
    }
    bool answered = sf_connection_finish(connection, error);
    connection->is_quiet = false;
    return answered;
}

/* The socket stays open through a restart, so a question waits there for the new router. */
static bool await_new_router(struct sf_connection *connection, struct sf_error *error)
{
    close(connection->fd);
    connection->is_quiet = true;
    bool answered = sf_connection_open(connection, connection->path, error) &&
                    sf_connection_send(connection, "", error) &&
                    sf_connection_finish(connection, error);
    connection->is_quiet = false;
    return answered || sf_fail(error, "the router stopped, and did not start again; see its log");
}

bool sf_connection_restart(struct sf_connection *connection, const char *line,
                           struct sf_error *error)
{
    if (!sf_connection_finish(connection, error))
        return false;
    unsigned long refusals = connection->refusals;
    return sf_connection_send(connection, line, error) && sf_connection_finish(connection, error) &&
           (connection->refusals > refusals || await_new_router(connection, error));
}
