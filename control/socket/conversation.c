#include "control/socket/conversation.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "control/base/scratch.h"
#include "control/base/text.h"

#define MOST_UPLOADED (UINT64_C(64) << 30)

bool sf_conversation_begin(struct sf_conversation *conversation, struct sf_service *service)
{
    *conversation =
        (struct sf_conversation){.service = service, .replies = evbuffer_new(), .upload = -1};
    return conversation->replies != NULL;
}

static void drop_upload(struct sf_conversation *conversation)
{
    if (conversation->upload >= 0)
        close(conversation->upload);
    conversation->upload = -1;
}

static void drop_replay(struct sf_conversation *conversation)
{
    if (conversation->replay)
        conversation->service->replaying = false;
    sf_live_replay_destroy(conversation->replay);
    conversation->replay = NULL;
}

void sf_conversation_end(struct sf_conversation *conversation)
{
    drop_upload(conversation);
    drop_replay(conversation);
    if (conversation->replies)
        evbuffer_free(conversation->replies);
}

/* A reply that is lost would put every later one out of step. */
static void say(struct sf_conversation *conversation, const char *text)
{
    if (evbuffer_add(conversation->replies, text, strlen(text)) != 0)
        conversation->ended = true;
}

/* `body` may be NULL, and `error` is NULL for success. */
static void reply(struct sf_conversation *conversation, struct evbuffer *body,
                  const struct sf_error *error)
{
    if (conversation->json)
        say(conversation, error ? "{\"ok\":false,\"error\":" : "{\"ok\":true");
    if (conversation->json && error) {
        json_t *message = json_string(error->message);
        char *quoted = json_dumps(message, JSON_ENCODE_ANY);
        say(conversation, quoted ? quoted : "\"out of memory\"");
        free(quoted);
        json_decref(message);
    }
    if (body)
        evbuffer_add_buffer(conversation->replies, body);

    if (conversation->json) {
        say(conversation, "}\n");
    } else if (error) {
        say(conversation, "error: ");
        say(conversation, error->message);
        say(conversation, "\n");
    } else {
        say(conversation, "ok\n");
    }
}

void sf_conversation_refuse(struct sf_conversation *conversation, const struct sf_error *error)
{
    sf_spool_discard(&conversation->service->spool);
    reply(conversation, NULL, error);
}

/* Replies with what the command printed. */
static void answer(struct sf_conversation *conversation, const struct sf_error *verdict)
{
    struct sf_error error;
    struct evbuffer *body = evbuffer_new();
    if (body ? sf_spool_deliver(&conversation->service->spool, body, &error)
             : sf_fail_memory(&error))
        reply(conversation, body, verdict);
    else
        sf_conversation_refuse(conversation, &error);
    if (body)
        evbuffer_free(body);
}

static void prepare(const struct sf_conversation *conversation, struct sf_request *request)
{
    sf_request_init(request, conversation->service->router, SF_FROM_SOCKET);
    request->json = conversation->json;
    request->out = conversation->service->spool.file;
    request->upload = conversation->upload;
}

static bool start_replay(struct sf_conversation *conversation, const struct sf_request *request,
                         struct sf_error *error)
{
    if (conversation->service->replaying)
        return sf_fail(error, "another replay is running");
    conversation->replay = sf_live_replay_start(request, error);
    conversation->service->replaying = conversation->replay != NULL;
    return conversation->replay != NULL;
}

void sf_conversation_continue(struct sf_conversation *conversation)
{
    static const struct sf_error missed = {"the budget was missed"};
    struct sf_request request;
    struct sf_error error;
    prepare(conversation, &request);
    enum sf_replay_status status = sf_live_replay_advance(conversation->replay, &request, &error);
    if (status == SF_REPLAY_DONE)
        answer(conversation, sf_live_replay_met_budget(conversation->replay) ? NULL : &missed);
    else if (status == SF_REPLAY_FAILED)
        sf_conversation_refuse(conversation, &error);
    if (status >= SF_REPLAY_DONE)
        drop_replay(conversation);
}

static bool run_command(struct sf_conversation *conversation, char *line, struct sf_error *error)
{
    struct sf_state *state = conversation->service->state;
    struct sf_request request;
    prepare(conversation, &request);
    if (!sf_request_parse(&request, line, error))
        return false;
    if (sf_request_is(&request, SF_REPLAY_COMMAND))
        return start_replay(conversation, &request, error);

    bool changes = request.command && request.command->changes;
    if (!(changes && state ? sf_state_run(state, &request, error)
                           : sf_request_run(&request, error)))
        return false;
    if (changes)
        reply(conversation, NULL, NULL);
    else
        answer(conversation, NULL);
    return true;
}

/* Takes all the bytes even if they cannot be kept, so as to find the next line. */
static size_t receive_upload(struct sf_conversation *conversation, const char *bytes, size_t size)
{
    size = RTE_MIN(size, conversation->upload_left);
    conversation->upload_left -= size;
    if (!conversation->upload_failed && !sf_write_all(conversation->upload, bytes, size)) {
        sf_error_set(&conversation->upload_error, "cannot keep the upload in a temporary file: %s",
                     strerror(errno));
        conversation->upload_failed = true;
        drop_upload(conversation);
    }
    if (conversation->upload_left == 0) {
        if (!conversation->upload_failed)
            lseek(conversation->upload, 0, SEEK_SET);
        reply(conversation, NULL, conversation->upload_failed ? &conversation->upload_error : NULL);
    }
    return size;
}

static bool start_upload(struct sf_conversation *conversation, const char *size,
                         struct sf_error *error)
{
    drop_upload(conversation);
    if (!sf_parse_number(size, "an upload's size", 0, MOST_UPLOADED, &conversation->upload_left,
                         error)) {
        conversation->ended = true; /* or the file's lines would be taken for commands */
        return false;
    }
    conversation->upload = sf_scratch_open(&conversation->upload_error);
    conversation->upload_failed = conversation->upload < 0;
    receive_upload(conversation, "", 0);
    return true;
}

static bool take_prefix(char **line, const char *word)
{
    size_t length = strlen(word);
    if (strncmp(*line, word, length) != 0 || (*line)[length] != ' ')
        return false;
    *line += length + 1;
    return true;
}

static bool hear_line(struct sf_conversation *conversation, char *line, size_t length,
                      struct sf_error *error)
{
    if (memchr(line, '\0', length))
        return sf_fail(error, "the line holds a NUL byte");
    line[length - (length > 0 && line[length - 1] == '\r')] = '\0';
    if (conversation->json)
        take_prefix(&line, "json");
    if (take_prefix(&line, "upload"))
        return start_upload(conversation, line, error);
    bool done = run_command(conversation, line, error);
    drop_upload(conversation);
    return done;
}

size_t sf_conversation_hear(struct sf_conversation *conversation, char *bytes, size_t size,
                            bool last)
{
    if (size == 0 || conversation->ended)
        return 0;
    if (conversation->upload_left > 0)
        return receive_upload(conversation, bytes, size);

    char *newline = memchr(bytes, '\n', size);
    size_t length = newline ? (size_t)(newline - bytes) : size;
    bool was_skipping = conversation->skipping_line;
    if (!newline && !last && !was_skipping && length <= SF_MAX_COMMAND)
        return 0;
    conversation->skipping_line = !newline;

    struct sf_error error;
    if (!was_skipping) {
        conversation->json = length >= 5 && memcmp(bytes, "json ", 5) == 0;
        /* Half of `route del 192.0.2.0/24 metric 10` is a different command. */
        bool done =
            length > SF_MAX_COMMAND
                ? sf_fail(&error, "the line is too long: the limit is %d bytes", SF_MAX_COMMAND)
            : !newline ? sf_fail(&error, "the last line has no end, so it was not run")
                       : hear_line(conversation, bytes, length, &error);
        if (!done)
            sf_conversation_refuse(conversation, &error);
    }
    return length + (newline != NULL);
}
