/* A client's end of the control socket. It pipelines, and prints replies as they come. */
#ifndef SF_CONTROL_CTL_CONNECTION_H
#define SF_CONTROL_CTL_CONNECTION_H

#include <stddef.h>

#include "control/syntax/syntax.h"

#define SF_MOST_UNANSWERED 65536

struct sf_connection {
    const char *path;
    int fd;
    bool json;
    bool is_quiet; /* success is not worth printing */
    int signal;    /* that interrupted the last command, or 0 */
    unsigned long lines_sent, lines_answered, refusals;
    unsigned long line_number; /* in stdin, of what is sent next; 0 if that is not its source */
    unsigned long line_numbers[SF_MOST_UNANSWERED];

    bool mid_line, line_ends_reply; /* of a reply line longer than the buffer */
    size_t in_size, out_size;
    char in[65536], out[65536];
};

/* Each function fails only if the daemon cannot be reached; a refusal is printed and counted. */
bool sf_connection_open(struct sf_connection *connection, const char *path, struct sf_error *error);

/* Queues one command line, given without its end. */
bool sf_connection_send(struct sf_connection *connection, const char *line, struct sf_error *error);

/* Sends `size` bytes of `file` for the next command, and waits for the answer. */
bool sf_connection_upload(struct sf_connection *connection, int file, size_t size, const char *name,
                          struct sf_error *error);

/* Sends a `restart` line and, unless that is refused, waits until the new router answers. */
bool sf_connection_restart(struct sf_connection *connection, const char *line,
                           struct sf_error *error);

/* Sends a line once all others are answered, and leaves its reply for the caller to read from `fd`.
 * The caller then gives the reply's last line, with its end, to sf_connection_conclude, which
 * prints and counts a refusal. */
bool sf_connection_ask(struct sf_connection *connection, const char *line, struct sf_error *error);
void sf_connection_conclude(struct sf_connection *connection, const char *last_line);

/* Waits for every reply. */
bool sf_connection_finish(struct sf_connection *connection, struct sf_error *error);

#endif
