#include "control/ctl/stream.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "control/base/text.h"
#include "control/ctl/interrupt.h"

struct reading {
    struct sf_connection *connection;
    const struct sf_command *command;
    FILE *in;
    char *line;
    size_t line_room;
    bool has_begun;
    uint64_t lost;
};

/* What was printed is flushed whenever more must be read. */
static ssize_t receive(void *cookie, char *bytes, size_t size)
{
    const struct sf_connection *connection = cookie;
    sf_interrupt_wait(connection->fd, -1);
    return read(connection->fd, bytes, size);
}

static bool read_line(struct reading *reading)
{
    ssize_t length = getline(&reading->line, &reading->line_room, reading->in);
    return length > 0 && reading->line[length - 1] == '\n';
}

/* The rest of the line, if it starts so; or NULL. */
static const char *after(const struct reading *reading, const char *text, const char *json)
{
    const char *start = reading->connection->json ? json : text;
    return strncmp(reading->line, start, strlen(start)) == 0 ? reading->line + strlen(start) : NULL;
}

static void copy_data(FILE *in, size_t left)
{
    char bytes[65536];
    for (size_t got = 1; left > 0 && got > 0; left -= got) {
        got = fread(bytes, 1, left < sizeof(bytes) ? left : sizeof(bytes), in);
        fwrite(bytes, 1, got, stdout);
    }
}

static void take_line(struct reading *reading)
{
    const char *number;
    if (!reading->has_begun) {
        reading->has_begun = true;
        sf_log("%s: listening; Ctrl-C ends it", reading->command->noun);
        return;
    }
    if ((number = after(reading, "lost ", "{\"lost\":")))
        reading->lost += strtoull(number, NULL, 10);
    if (!reading->command->is_binary)
        fputs(reading->line, stdout);
    else if ((number = after(reading, "data ", "data ")))
        copy_data(reading->in, strtoull(number, NULL, 10));
}

static bool read_reply(struct reading *reading)
{
    sf_interrupt_catch(reading->connection->fd);
    bool is_whole;
    while ((is_whole = read_line(reading)) && !after(reading, "ok\n", "{\"ok\":") &&
           !after(reading, "error: ", "{\"ok\":"))
        take_line(reading);
    reading->connection->signal = sf_interrupt_release();
    if (reading->has_begun)
        sf_log("%s: %s lost", reading->command->noun, sf_count_text(reading->lost).text);
    if (!is_whole)
        return false;
    sf_connection_conclude(reading->connection, reading->line);
    if (reading->connection->signal) /* the blank line that interrupts has a reply too */
        read_line(reading);
    return true;
}

bool sf_print_stream(struct sf_connection *connection, const struct sf_command *command,
                     const char *line, struct sf_error *error)
{
    if (!sf_connection_finish(connection, error))
        return false;
    struct reading reading = {
        .connection = connection,
        .command = command,
        .in = fopencookie(connection, "r", (cookie_io_functions_t){.read = receive}),
    };
    if (!reading.in)
        return sf_fail_memory(error);
    char buffer[65536];
    setvbuf(reading.in, buffer, _IOFBF, sizeof(buffer));

    bool json = connection->json;
    connection->json &= !command->is_binary; /* or a refusal would be printed among the data */
    bool connected = sf_connection_ask(connection, line, error) &&
                     (read_reply(&reading) || sf_fail(error, "the daemon closed the connection"));
    connection->json = json;
    fclose(reading.in);
    free(reading.line);
    return connected;
}
