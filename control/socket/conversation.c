#include "control/socket/conversation.h"

#include <inttypes.h>
#include <stdlib.h>

#include "control/base/json.h"
#include "control/base/text.h"
#include "control/commands/stream.h"

#define MOST_UPLOADED (UINT64_C(64) << 30)
#define MOST_STREAMS 64 /* each costs the control thread time for every item */

bool sf_conversation_begin(struct sf_conversation *conversation, struct sf_service *service,
                           struct sf_job *reader)
{
    memset(conversation, 0, offsetof(struct sf_conversation, request));
    conversation->service = service;
    conversation->reader = reader;
    conversation->replies = evbuffer_new();
    return sf_spool_open(&conversation->spool, service->files) && conversation->replies;
}

static void end_command(struct sf_conversation *conversation)
{
    sf_mgmt_end_request(conversation->service->mgmt, &conversation->client, &conversation->request);
    sf_upload_drop(&conversation->upload);
    if (sf_conversation_is_replaying(conversation))
        conversation->service->replayer = NULL;
}

static void end_stream(struct sf_conversation *conversation)
{
    struct sf_request *request = &conversation->request;
    conversation->service->stream_count -= request->command && request->command->streams;
    sf_stream_destroy(request->stream);
}

static void give_up(struct sf_conversation *conversation)
{
    if (conversation->stage == SF_RUNNING)
        end_command(conversation);
    if (conversation->stage == SF_RUNNING || conversation->stage == SF_STREAMING)
        end_stream(conversation);
}

void sf_conversation_end(struct sf_conversation *conversation)
{
    give_up(conversation);
    sf_upload_drop(&conversation->upload);
    sf_mgmt_end_client(&conversation->client);
    sf_spool_close(&conversation->spool);
    if (conversation->replies)
        evbuffer_free(conversation->replies);
}

/* A reply that is lost would put every later one out of step. */
static void say(struct sf_conversation *conversation, const char *text)
{
    /* After a long reply, evbuffer_add would take a block as long, and later unmap it. */
    if (evbuffer_add_printf(conversation->replies, "%s", text) < 0)
        conversation->ended = true;
}

static void say_count(struct sf_conversation *conversation, const char *before, uint64_t count,
                      const char *after)
{
    if (evbuffer_add_printf(conversation->replies, "%s%" PRIu64 "%s", before, count, after) < 0)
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
        say(conversation, ",\"code\":\"");
        say(conversation, sf_error_code_name(error->code));
        say(conversation, "\"");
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

void sf_conversation_break_off(struct sf_conversation *conversation, const struct sf_error *error)
{
    give_up(conversation);
    evbuffer_drain(conversation->replies, SIZE_MAX);
    reply(conversation, NULL, error);
    conversation->client.ticket = (struct sf_ticket){0};
    conversation->stage = SF_LISTENING;
    conversation->ended = true;
}

/* Replies with what the command printed. */
static enum sf_progress answer(struct sf_conversation *conversation, struct sf_error *error)
{
    enum sf_progress progress = sf_spool_finish(&conversation->spool, error);
    const char *shortfall = conversation->request.shortfall;
    if (progress == SF_DONE && shortfall)
        sf_error_set_as(error, SF_BUDGET_MISSED, "%s", shortfall);
    if (progress == SF_DONE)
        reply(conversation, conversation->spool.reply, shortfall ? error : NULL);
    return progress;
}

void sf_conversation_interrupt(struct sf_conversation *conversation)
{
    sf_stream_end(conversation->request.stream, NULL);
}

bool sf_conversation_stream_is_over(const struct sf_conversation *conversation)
{
    return sf_is_over(conversation->request.stream->progress) || conversation->service->farewell;
}

static void pass_items_on(struct sf_conversation *conversation)
{
    struct evbuffer *items = conversation->spool.reply;
    uint64_t lost = sf_stream_take(conversation->request.stream, items);
    if (conversation->request.command->is_binary && evbuffer_get_length(items) > 0)
        say_count(conversation, "data ", evbuffer_get_length(items), "\n");
    evbuffer_add_buffer(conversation->replies, items);
    if (lost > 0 && conversation->json)
        say_count(conversation, "{\"lost\":", lost, "}\n");
    else if (lost > 0)
        say_count(conversation, "lost ", lost, "\n");
}

static enum sf_progress relay_stream(struct sf_conversation *conversation, struct sf_error *error)
{
    struct sf_stream *stream = conversation->request.stream;
    if (conversation->service->farewell) {
        sf_error_set_as(error, SF_BUSY, "%s", conversation->service->farewell);
        sf_stream_end(stream, error);
    }
    enum sf_progress progress = stream->progress;
    if (sf_is_over(progress))
        sf_stream_close(stream);
    pass_items_on(conversation);
    if (progress == SF_DONE)
        reply(conversation, NULL, NULL);
    if (progress == SF_FAILED)
        *error = stream->failure;
    if (sf_is_over(progress))
        end_stream(conversation);
    return progress;
}

static enum sf_progress run_command(struct sf_conversation *conversation, struct sf_error *error)
{
    if (sf_spool_is_behind(&conversation->spool))
        return SF_WAITING;
    struct sf_request *request = &conversation->request;
    enum sf_progress progress =
        sf_mgmt_step(conversation->service->mgmt, &conversation->client, request, error);
    if (sf_is_over(progress))
        end_command(conversation);
    if (progress == SF_DONE && request->stream) {
        sf_spool_discard(&conversation->spool);
        say(conversation, conversation->json ? "{\"streaming\":true}\n" : "streaming\n");
        conversation->stage = SF_STREAMING;
        return SF_WORKING;
    }
    if (sf_is_over(progress))
        end_stream(conversation);
    if (progress != SF_DONE)
        return progress;
    conversation->ended |= sf_request_is(request, SF_RESTART_COMMAND);
    conversation->stage = SF_ANSWERING;
    return answer(conversation, error);
}

static enum sf_progress keep_upload(struct sf_conversation *conversation, struct sf_error *error)
{
    enum sf_progress progress = sf_upload_progress(&conversation->upload, error);
    if (progress == SF_DONE)
        reply(conversation, NULL, NULL);
    return progress == SF_WORKING ? SF_DONE : progress;
}

enum sf_progress sf_conversation_continue(struct sf_conversation *conversation)
{
    static enum sf_progress (*const steps[])(struct sf_conversation *, struct sf_error *) = {
        [SF_RUNNING] = run_command,
        [SF_ANSWERING] = answer,
        [SF_STREAMING] = relay_stream,
        [SF_KEEPING_UPLOAD] = keep_upload,
    };
    struct sf_error error;
    enum sf_progress progress = steps[conversation->stage](conversation, &error);
    if (progress == SF_FAILED) {
        sf_spool_discard(&conversation->spool);
        reply(conversation, NULL, &error);
    }
    if (sf_is_over(progress))
        conversation->stage = SF_LISTENING;
    return progress;
}

static bool start_command(struct sf_conversation *conversation, const char *line,
                          struct sf_error *error)
{
    struct sf_service *service = conversation->service;
    struct sf_request *request = &conversation->request;
    sf_request_init(request, service->router, SF_FROM_SOCKET);
    request->json = conversation->json;
    request->out = conversation->spool.file;
    request->reader = conversation->reader;
    request->upload = sf_upload_fd(&conversation->upload);
    request->attachments = conversation->upload.attachments;
    if (!sf_request_parse(request, memcpy(conversation->line, line, strlen(line) + 1), error))
        return false;
    if (sf_request_is(request, SF_REPLAY_COMMAND)) {
        if (service->replayer)
            return sf_fail_as(error, SF_BUSY, "another replay is running");
        service->replayer = conversation;
    }
    if (request->command && request->command->streams) {
        if (service->stream_count == MOST_STREAMS)
            return sf_fail_as(error, SF_OVER_LIMIT, "more than %d streams at once", MOST_STREAMS);
        service->stream_count++;
    }
    conversation->stage = SF_RUNNING;
    return true;
}

static bool start_upload(struct sf_conversation *conversation, char *name, struct sf_error *error)
{
    uint64_t size;
    if (!sf_parse_number(strsep(&name, " "), "an upload's size", 0, MOST_UPLOADED, &size, error)) {
        conversation->ended = true; /* or the file's lines would be taken for commands */
        return false;
    }
    sf_upload_begin(&conversation->upload, size, name, conversation->service->files);
    conversation->stage = SF_KEEPING_UPLOAD;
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
    if (start_command(conversation, line, error))
        return true;
    sf_upload_drop(&conversation->upload);
    return false;
}

size_t sf_conversation_hear(struct sf_conversation *conversation, char *bytes, size_t size,
                            bool last)
{
    if (size == 0 || conversation->ended)
        return 0;
    if (conversation->upload.left > 0) {
        conversation->stage = SF_KEEPING_UPLOAD;
        return sf_upload_take(&conversation->upload, bytes, size);
    }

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
            reply(conversation, NULL, &error);
    }
    return length + (newline != NULL);
}
