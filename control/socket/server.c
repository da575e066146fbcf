#include "control/socket/server.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "control/jobs/log.h"
#include "control/socket/conversation.h"
#include "dataplane/clock.h"

#define MOST_CLIENTS 1024
#define IDLE_ENOUGH_TO_EVICT_NS (2 * SF_NS_PER_SECOND)
/* Past this, a client's commands wait until it reads. */
#define MOST_QUEUED_REPLIES (1024 * 1024)

/* A client is a job while it has something to do, and otherwise waits for its socket. */
struct client {
    struct sf_job job;
    struct sf_server *server;
    int fd;
    struct event *readable, *writable;
    struct event *checking; /* that a stream's client is still there, when reading cannot tell */
    struct sf_conversation conversation;
    struct evbuffer *unsaved; /* replies that wait for `ticket`, while later commands run */
    struct sf_ticket ticket;
    uint64_t log_mark; /* those replies also wait for the lines that their commands logged */
    struct evbuffer *output;
    struct sf_work sending; /* of output that is in a file */
    bool is_sending;        /* so `output` is the work queue's, and the client takes no turn */
    bool has_room;          /* its socket has become writable since the last sending */
    bool input_ended, gone;
    uint64_t active_ns;
    TAILQ_ENTRY(client) in_server;
    size_t input_taken, input_size;
    char input[4 * SF_MAX_COMMAND];
};

struct sf_server {
    struct event_base *loop;
    struct event *connecting, *rested;
    struct sf_service service;
    unsigned client_count;
    TAILQ_HEAD(, client) clients; /* the longest idle first */
};

static void free_if_gone(struct sf_job *job)
{
    struct client *client = (struct client *)job;
    if (!client->gone || client->is_sending)
        return;
    struct event *events[] = {client->readable, client->writable, client->checking};
    for (unsigned i = 0; i < RTE_DIM(events); i++)
        if (events[i])
            event_free(events[i]);
    if (client->unsaved)
        evbuffer_free(client->unsaved);
    if (client->output)
        evbuffer_free(client->output);
    sf_conversation_end(&client->conversation);
    close(client->fd);
    TAILQ_REMOVE(&client->server->clients, client, in_server);
    client->server->client_count--;
    free(client);
}

static void drop_client(struct client *client)
{
    client->gone = true;
    sf_job_destroy(&client->job);
}

/* Returns whether there is anything new to hear. */
static bool receive(struct client *client)
{
    if (client->input_ended)
        return false;
    client->input_size -= client->input_taken;
    memmove(client->input, client->input + client->input_taken, client->input_size);
    client->input_taken = 0;
    ssize_t got = read(client->fd, client->input + client->input_size,
                       sizeof(client->input) - client->input_size);
    if (got < 0 && (errno == EAGAIN || errno == EINTR))
        return false;
    client->input_size += RTE_MAX(got, 0);
    client->input_ended = got <= 0;
    return true;
}

static size_t count_unsent(const struct client *client)
{
    return evbuffer_get_length(client->output) + evbuffer_get_length(client->unsaved) +
           evbuffer_get_length(client->conversation.replies);
}

static bool is_backed_up(const struct client *client)
{
    return count_unsent(client) > MOST_QUEUED_REPLIES;
}

static bool has_hung_up(const struct client *client)
{
    struct pollfd probe = {.fd = client->fd};
    return poll(&probe, 1, 0) > 0;
}

static bool is_streaming(const struct client *client)
{
    return client->conversation.stage == SF_STREAMING;
}

static bool has_sent_next(const struct client *client, const char *text)
{
    return client->input_size - client->input_taken >= strlen(text) &&
           memcmp(client->input + client->input_taken, text, strlen(text)) == 0;
}

/* A blank line interrupts a stream. Any other line waits for its end, and so does all after it. */
static bool may_interrupt(const struct client *client)
{
    return !client->input_ended && client->input_size - client->input_taken < strlen("\r\n");
}

/* Returns whether the stream goes on. Items stay in its queue until the last ones were sent. */
static bool follow_stream(struct client *client)
{
    struct sf_conversation *conversation = &client->conversation;
    if (may_interrupt(client))
        receive(client);
    if (has_sent_next(client, "\n") || has_sent_next(client, "\r\n") ||
        (!may_interrupt(client) && has_hung_up(client)))
        sf_conversation_interrupt(conversation);
    if (count_unsent(client) == 0 || sf_conversation_stream_is_over(conversation))
        sf_conversation_continue(conversation);
    return is_streaming(client);
}

/* SF_DONE if it can do no more until the client sends, or reads. */
static enum sf_progress converse(struct client *client)
{
    struct sf_conversation *conversation = &client->conversation;
    for (unsigned long began = sf_step_begin(); sf_step_has_time(began);) {
        if (is_streaming(client) && follow_stream(client))
            return SF_DONE;
        if (conversation->stage == SF_LISTENING) {
            if (conversation->ended || is_backed_up(client))
                return SF_DONE;
            size_t used =
                sf_conversation_hear(conversation, client->input + client->input_taken,
                                     client->input_size - client->input_taken, client->input_ended);
            client->input_taken += used;
            if (used == 0 && !receive(client))
                return SF_DONE;
        }
        if (conversation->stage != SF_LISTENING &&
            sf_conversation_continue(conversation) == SF_WAITING)
            return SF_WAITING;
    }
    return SF_WORKING;
}

/* Moves replies to the output as their changes are saved. Returns whether some still wait. */
static bool release_replies(struct client *client)
{
    struct sf_conversation *conversation = &client->conversation;
    const struct sf_mgmt *mgmt = client->server->service.mgmt;
    for (;;) {
        if (evbuffer_get_length(client->unsaved) == 0) {
            if (evbuffer_get_length(conversation->replies) == 0)
                return false;
            evbuffer_add_buffer(client->unsaved, conversation->replies);
            client->ticket = conversation->client.ticket;
            client->log_mark = sf_log_mark();
        }
        struct sf_error error;
        enum sf_progress saving = sf_mgmt_saved(mgmt, client->ticket, &error);
        if (saving == SF_WAITING || sf_log_is_pending(client->log_mark))
            return true;
        if (saving == SF_FAILED) {
            evbuffer_drain(client->unsaved, SIZE_MAX);
            sf_error_locate(&error, "the unanswered changes may be in force, but are not saved");
            sf_conversation_break_off(conversation, &error);
        }
        evbuffer_add_buffer(client->output, client->unsaved);
    }
}

static void write_output(struct client *client)
{
    /* A client that has gone still has the commands that it sent carried out. */
    if (evbuffer_get_length(client->output) > 0 && evbuffer_write(client->output, client->fd) < 0 &&
        errno != EAGAIN && errno != EINTR)
        evbuffer_drain(client->output, SIZE_MAX);
}

static void write_from_queue(struct sf_work *work)
{
    write_output(container_of(work, struct client, sending));
}

static void end_sending(struct sf_work *work)
{
    struct client *client = container_of(work, struct client, sending);
    client->is_sending = false;
    if (client->gone)
        free_if_gone(&client->job);
    else
        sf_jobs_add(client->server->service.router->jobs, &client->job);
}

/* Output that may include a scratch file is sent by the work queue, since that reads the disk. */
static void send_output(struct client *client)
{
    struct sf_conversation *conversation = &client->conversation;
    conversation->spool.gave_file &= count_unsent(client) > 0;
    if (!conversation->spool.gave_file) {
        write_output(client);
    } else if (client->has_room && evbuffer_get_length(client->output) > 0) {
        client->has_room = false;
        client->is_sending = true;
        client->sending = (struct sf_work){.run = write_from_queue, .done = end_sending};
        sf_work_submit(conversation->service->files, &client->sending);
    }
}

static void await(struct event *event, bool wanted)
{
    if (wanted)
        event_add(event, NULL);
    else
        event_del(event);
}

static enum sf_progress take_turn(struct sf_job *job, struct sf_error *error)
{
    (void)error;
    struct client *client = (struct client *)job;
    struct sf_conversation *conversation = &client->conversation;
    if (client->is_sending)
        return SF_DONE;
    client->active_ns = sf_now_ns();
    TAILQ_REMOVE(&client->server->clients, client, in_server);
    TAILQ_INSERT_TAIL(&client->server->clients, client, in_server);
    client->gone = sf_conversation_is_replaying(conversation) && has_hung_up(client);
    if (client->gone)
        return SF_DONE;

    bool was_held_back = !is_streaming(client) || count_unsent(client) > 0;
    enum sf_progress progress = converse(client);
    bool streams = is_streaming(client);
    bool wants_input =
        streams ? may_interrupt(client) : progress == SF_DONE && !is_backed_up(client);
    bool saving = release_replies(client);
    send_output(client);
    if (client->is_sending) {
        await(client->readable, false);
        await(client->writable, false);
        return SF_DONE;
    }
    bool has_output = evbuffer_get_length(client->output) > 0;
    bool finished = conversation->ended || (wants_input && client->input_ended);
    await(client->readable, wants_input && !finished);
    await(client->writable, has_output);
    if (streams && !wants_input)
        event_add(client->checking, &(struct timeval){.tv_sec = 1});

    client->gone = finished && !saving && !has_output;
    bool unblocked = streams ? was_held_back && count_unsent(client) == 0
                             : progress == SF_DONE && !wants_input && !is_backed_up(client);
    if (!finished && (progress == SF_WORKING || unblocked))
        return SF_WORKING;
    return saving || (progress == SF_WAITING && !finished) ? SF_WAITING : SF_DONE;
}

static void wake(evutil_socket_t fd, short what, void *context)
{
    (void)fd;
    struct client *client = context;
    client->has_room |= (what & EV_WRITE) != 0;
    sf_jobs_add(client->server->service.router->jobs, &client->job);
}

static void add_client(struct sf_server *server, int fd)
{
    struct client *client = calloc(1, sizeof(*client));
    if (!client) {
        close(fd);
        return;
    }
    client->job = (struct sf_job){.step = take_turn, .destroy = free_if_gone};
    client->server = server;
    client->fd = fd;
    client->active_ns = sf_now_ns();
    client->readable = event_new(server->loop, fd, EV_READ | EV_PERSIST, wake, client);
    client->writable = event_new(server->loop, fd, EV_WRITE | EV_PERSIST, wake, client);
    client->checking = evtimer_new(server->loop, wake, client);
    client->unsaved = evbuffer_new();
    client->output = evbuffer_new();
    TAILQ_INSERT_TAIL(&server->clients, client, in_server);
    server->client_count++;
    if (!sf_conversation_begin(&client->conversation, &server->service, &client->job) ||
        !client->readable || !client->checking || !client->writable || !client->unsaved ||
        !client->output || event_add(client->readable, NULL) != 0)
        drop_client(client);
}

static void accept_client(evutil_socket_t listener, short what, void *context)
{
    static const char full[] = "error: too many clients\n";
    struct sf_server *server = context;
    if (what & EV_TIMEOUT) {
        event_add(server->connecting, NULL);
        return;
    }
    int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0) {
        if (errno != EAGAIN) { /* out of descriptors, so trying again at once would only spin */
            event_del(server->connecting);
            event_add(server->rested, &(struct timeval){.tv_usec = 100000});
        }
        return;
    }

    struct client *idlest = TAILQ_FIRST(&server->clients);
    while (idlest && is_streaming(idlest))
        idlest = TAILQ_NEXT(idlest, in_server);
    if (server->client_count == MOST_CLIENTS && idlest &&
        sf_now_ns() - idlest->active_ns > IDLE_ENOUGH_TO_EVICT_NS)
        drop_client(idlest);
    if (server->client_count < MOST_CLIENTS) {
        add_client(server, fd);
        return;
    }
    send(fd, full, sizeof(full) - 1, MSG_NOSIGNAL);
    close(fd);
}

struct sf_server *sf_server_create(struct event_base *loop, int listener, struct sf_router *router,
                                   struct sf_mgmt *mgmt)
{
    struct sf_server *server = calloc(1, sizeof(*server));
    if (!server)
        return NULL;
    tzset(); /* which reads a file, and which a stream's first time would otherwise call */
    server->loop = loop;
    server->service.router = router;
    server->service.mgmt = mgmt;
    TAILQ_INIT(&server->clients);
    server->connecting = event_new(loop, listener, EV_READ | EV_PERSIST, accept_client, server);
    server->rested = evtimer_new(loop, accept_client, server);
    struct sf_error ignored;
    server->service.files = sf_work_queue_create(router->jobs, "sf-scratch", &ignored);
    if (server->connecting && server->rested && server->service.files &&
        sf_log_start_queue(&ignored) && event_add(server->connecting, NULL) == 0)
        return server;
    sf_server_destroy(server);
    return NULL;
}

void sf_server_stop_accepting(struct sf_server *server)
{
    event_del(server->connecting);
    event_del(server->rested);
}

bool sf_server_end_streams(struct sf_server *server, const char *why)
{
    server->service.farewell = why;
    struct client *client;
    TAILQ_FOREACH(client, &server->clients, in_server)
        if (is_streaming(client))
            sf_jobs_add(server->service.router->jobs, &client->job);
    return server->service.stream_count > 0;
}

bool sf_server_owes_replies(const struct sf_server *server)
{
    const struct client *client;
    TAILQ_FOREACH(client, &server->clients, in_server)
        if (client->is_sending || is_streaming(client) || count_unsent(client) > 0)
            return true;
    return false;
}

void sf_server_destroy(struct sf_server *server)
{
    if (!server)
        return;
    for (struct client *client = TAILQ_FIRST(&server->clients), *next; client; client = next) {
        next = TAILQ_NEXT(client, in_server);
        drop_client(client);
    }
    sf_jobs_drain(server->service.router->jobs);
    sf_work_queue_close(server->service.files);
    if (server->connecting)
        event_free(server->connecting);
    if (server->rested)
        event_free(server->rested);
    free(server);
}
