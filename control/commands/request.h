/* The one command parser, for the socket, the configuration file and the saved state.
 *
 * Threads: the control thread. A request that fails has changed nothing, and whatever it printed
 * is to be thrown away. */
#ifndef SF_CONTROL_COMMANDS_REQUEST_H
#define SF_CONTROL_COMMANDS_REQUEST_H

#include "control/router/draft.h"
#include "control/router/router.h"
#include "control/syntax/syntax.h"

/* A route file that a client sent with a configuration, under the name that its lines use. */
struct sf_attachment {
    struct sf_attachment *next;
    int fd;
    char name[];
};

struct sf_request {
    /* Set by the caller. */
    struct sf_router *router;
    enum sf_origin origin;
    /* What is to be added may be there already, and what is to be deleted may be gone. */
    bool restoring;
    bool may_wait; /* a port is made even if its device is absent, as it is from a file */
    bool json;
    FILE *out;               /* for the reply */
    int upload;              /* the file that a client sent, or -1 */
    const char *config_path; /* if set, files are opened by name, relative to this one */
    const struct sf_attachment *attachments; /* or else they are found among these */
    /* If set, a change prints here the one command that states its effect exactly: with its ports
     * found and its metric given, as `config show` would. A load tells `saver` instead. */
    FILE *effect;
    struct sf_draft_saver *saver;
    struct sf_job *reader; /* of a streamed reply; NULL if there can be none */

    /* Set by the command. */
    struct sf_job *job;    /* what it has yet to do */
    bool in_force;         /* the change is made, and its job only clears up */
    bool unchanged;        /* all was as it asked already */
    const char *shortfall; /* it is done and its reply stands, but it counts as refused */
    /* The reply goes on after the command is done (stream.h). The caller destroys this. */
    struct sf_stream *stream;

    uint64_t host_change; /* the last change to Linux that it caused */

    /* Set by parsing. */
    const struct sf_command *command; /* NULL for a blank line or a comment */
    char **arguments;
    unsigned count;
    char *words[SF_MAX_ROUTE_WORDS];
};

/* Clears all but the words, which are many. */
static inline void sf_request_init(struct sf_request *request, struct sf_router *router,
                                   enum sf_origin origin)
{
    memset(request, 0, offsetof(struct sf_request, words));
    request->router = router;
    request->origin = origin;
    request->upload = -1;
}

/* Splits `line` in place and finds its command. */
bool sf_request_parse(struct sf_request *request, char *line, struct sf_error *error);

/* Starts the command, or takes a step of its job. Until it is over, the request and its line must
 * stay as they are. Text replies are whole lines. A JSON reply is the members of an object, each
 * after a comma, for the caller to enclose. */
enum sf_progress sf_request_step(struct sf_request *request, struct sf_error *error);

/* Gives up a command that is not over. */
void sf_request_abandon(struct sf_request *request);

/* Where there is no event loop: runs the command to its end. */
bool sf_request_run(struct sf_request *request, struct sf_error *error);

static inline bool sf_request_is(const struct sf_request *request, enum sf_command_id id)
{
    return request->command == &sf_commands[id];
}

#endif
