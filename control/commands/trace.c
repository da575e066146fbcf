/* trace and capture: a subscription's samples, as a streamed reply. */
#include <stdlib.h>

#include "control/base/json.h"
#include "control/base/wall_clock.h"
#include "control/commands/handlers.h"
#include "control/commands/stream.h"
#include "control/input/pcapng_writer.h"
#include "control/route_files/words.h"
#include "control/trace/filter.h"
#include "control/trace/subscription.h"
#include "control/trace/telling.h"

#define MOST_CLIENTS 4
#define TRACED_BYTES 128
#define LEAST_BYTES 64 /* a comment needs the packet's addresses */

static_assert(MOST_CLIENTS < SF_MAX_SAMPLERS, "sFlow must always find room");

static unsigned client_count;

/* A command that has been read, and may be waiting for its filter. */
struct order {
    struct sf_job job;
    struct sf_request *request;
    uint64_t count, most_bytes;
    struct sf_compilation *compilation; /* or NULL */
    struct sf_grace grace;
};

struct watch {
    struct sf_stream stream;
    struct sf_router *router;
    const struct sf_interface *port; /* NULL for any */
    struct sf_subscription *subscription;
    struct sf_job reading;
    struct sf_listener listener;
    uint64_t lost_by_workers; /* as far as the stream knows */

    /* Of a capture. */
    bool is_capture;
    uint32_t snap_length, interface_count;
    struct {
        bool is_written;
        uint32_t serial, number; /* the port's, and its interface's in the file */
    } interfaces[SF_MAX_PORTS];
};

static uint32_t interface_of(struct watch *watch, unsigned number, const struct sf_interface *port)
{
    auto known = &watch->interfaces[number];
    if (port && (!known->is_written || known->serial != port->serial)) {
        sf_pcapng_write_interface(watch->stream.out, port->request.name, watch->snap_length);
        known->is_written = true;
        known->serial = port->serial;
        known->number = watch->interface_count++;
    }
    return known->number;
}

static void print_packet(struct watch *watch, const struct sf_story *story)
{
    const struct sf_sample *sample = story->sample;
    const bool is_sent = sample->direction == SF_SENT;
    const uint32_t interface = is_sent ? interface_of(watch, sample->egress, story->egress)
                                       : interface_of(watch, sample->ingress, story->ingress);
    const struct sf_frame frame = {.data = sample->frame,
                                   .captured = sample->captured,
                                   .length = sample->length,
                                   .time_ns = sample->time};
    sf_pcapng_write_packet(watch->stream.out, interface, &frame, is_sent, sf_fate_text(story).text);
}

static bool print_json(const struct sf_story *story, FILE *out)
{
    json_t *json = sf_json_merged(
        json_pack("{s:s}", "time", sf_time_text(story->sample->time).text), sf_story_json(story));
    char *line = json_dumps(json, JSON_COMPACT);
    json_decref(json);
    if (!line)
        return false;
    fprintf(out, "%s\n", line);
    free(line);
    return true;
}

/* False without memory. */
static bool print_sample(struct watch *watch, const struct sf_sample *sample)
{
    const struct sf_story story = sf_story_of(watch->router, sample);
    if (watch->is_capture) {
        print_packet(watch, &story);
    } else if (watch->stream.json) {
        return print_json(&story, watch->stream.out);
    } else {
        fprintf(watch->stream.out, "%s ", sf_time_text(sample->time).text);
        sf_story_print(&story, watch->stream.out);
    }
    return true;
}

static void count_workers_losses(struct watch *watch)
{
    const uint64_t lost = sf_subscription_counts(watch->subscription).lost;
    sf_stream_lose(&watch->stream, lost - watch->lost_by_workers);
    watch->lost_by_workers = lost;
}

static enum sf_progress read_samples(struct sf_job *job, struct sf_error *)
{
    struct watch *watch = container_of(job, struct watch, reading);
    struct sf_stream *stream = &watch->stream;
    count_workers_losses(watch);
    for (unsigned long began = sf_step_begin(); sf_step_has_time(began);) {
        const struct sf_sample *sample =
            sf_is_over(stream->progress) ? NULL : sf_subscription_read(watch->subscription);
        if (!sample)
            return SF_WAITING;
        if (!sf_stream_begin_item(stream))
            continue;
        if (print_sample(watch, sample))
            sf_stream_end_item(stream);
        else
            sf_stream_lose(stream, 1);
    }
    return SF_WORKING;
}

static void hear(void *context, const struct sf_event *event)
{
    struct watch *watch = context;
    if (event->kind != SF_PORT_CLOSING || event->port != watch->port)
        return;
    struct sf_error error;
    read_samples(&watch->reading, &error);
    sf_subscription_stop(watch->subscription); /* before another port can get the number */
    sf_error_set_as(&error, SF_NOT_FOUND, "port %s was deleted", event->port->request.name);
    sf_stream_end(&watch->stream, &error);
    watch->port = NULL;
}

/* What the rings still hold is printed for the time of one step, and the rest is lost. */
static void read_last_samples(struct watch *watch)
{
    struct sf_stream *stream = &watch->stream;
    sf_subscription_stop(watch->subscription);
    const unsigned long began = sf_step_begin();
    const struct sf_sample *sample;
    for (bool has_time = true; (!stream->count || stream->sent < stream->count) &&
                               (sample = sf_subscription_read(watch->subscription));
         has_time = has_time && sf_step_has_time(began)) {
        if (has_time && print_sample(watch, sample))
            stream->sent++;
        else
            sf_stream_lose(stream, 1);
    }
    count_workers_losses(watch);
}

static void close_watch(struct sf_stream *stream)
{
    struct watch *watch = (struct watch *)stream;
    if (!watch->subscription)
        return;
    read_last_samples(watch);
    if (watch->is_capture)
        sf_pcapng_write_losses(stream->out, sf_unix_ns(), stream->lost);
    sf_events_leave(&watch->listener);
    sf_job_destroy(&watch->reading);
    sf_unsubscribe(watch->subscription);
    client_count--;
}

/* Interface 0 is what was asked for, so that even a capture of nothing has one. */
static void begin_file(struct watch *watch, unsigned most_bytes)
{
    watch->is_capture = true;
    watch->snap_length = most_bytes;
    sf_pcapng_write_section(watch->stream.out);
    if (watch->port) {
        interface_of(watch, watch->port->number, watch->port);
    } else {
        sf_pcapng_write_interface(watch->stream.out, "any", most_bytes);
        watch->interface_count++;
    }
}

static bool find_port(const struct sf_request *request, const struct sf_interface **port,
                      struct sf_error *error)
{
    const char *name = request->arguments[0];
    *port = NULL;
    return strcmp(name, "any") == 0 ||
           (*port = sf_ports_named(&request->router->ports, name, error));
}

static bool start_watch(const struct order *order, struct sf_error *error)
{
    struct sf_request *request = order->request;
    const bool is_capture = sf_request_is(request, SF_CAPTURE_COMMAND);
    struct sf_sample_choice choice = {.directions = SF_RECEIVED | (is_capture ? SF_SENT : 0),
                                      .rate = 1,
                                      .most_bytes = order->most_bytes};
    if (!find_port(request, &choice.port, error))
        return false;
    if (client_count == MOST_CLIENTS)
        return sf_fail_as(error, SF_OVER_LIMIT,
                          "%d traces and captures are running, which is the "
                          "limit",
                          MOST_CLIENTS);
    struct watch *watch =
        sf_stream_create(request, sizeof(*watch), order->count, close_watch, error);
    if (!watch)
        return false;
    if (order->compilation) {
        choice.filter = order->compilation->filter;
        choice.filter_memory = order->compilation->memory;
        order->compilation->memory = NULL;
    }
    watch->subscription = sf_subscribe(request->router->engine, &choice, error);
    if (!watch->subscription)
        return false;

    client_count++;
    watch->router = request->router;
    watch->port = choice.port;
    watch->reading.step = read_samples;
    sf_jobs_add(watch->router->jobs, &watch->reading);
    sf_events_join(&watch->router->events, &watch->listener, hear, watch);
    if (is_capture)
        begin_file(watch, choice.most_bytes);
    return true;
}

/* The client hears that the stream has begun only when every worker has begun to sample. */
static enum sf_progress carry_out(struct sf_job *job, struct sf_error *error)
{
    struct order *order = (struct order *)job;
    struct sf_engine *engine = order->request->router->engine;
    if (order->request->stream) /* a worker that has stalled is no reason to refuse */
        return sf_is_over(sf_grace_step(&order->grace, engine, error)) ? SF_DONE : SF_WAITING;
    enum sf_progress progress =
        order->compilation ? sf_task_progress(&order->compilation->task, error) : SF_DONE;
    return progress == SF_DONE ? sf_working_if(start_watch(order, error)) : progress;
}

static void end_order(struct sf_job *job)
{
    struct order *order = (struct order *)job;
    if (order->compilation)
        sf_task_end(&order->compilation->task);
    free(order);
}

/* Takes "filter" and its words out of the arguments, by moving them to the end. They run up to the
 * next keyword, since pcap-filter(7) has none of ours. Returns how many follow "filter", or -1. */
static int set_filter_aside(struct sf_request *request)
{
    char **words = request->arguments, *filter[SF_MAX_ROUTE_WORDS];
    unsigned kept = 1, count = 0;
    bool in_filter = false;
    for (unsigned i = 1; i < request->count; i++) {
        in_filter = (in_filter || (count == 0 && sf_word_is(words[i], "filter"))) &&
                    !sf_word_in(words[i], "count snaplen");
        if (in_filter)
            filter[count++] = words[i];
        else
            words[kept++] = words[i];
    }
    memcpy(words + kept, filter, count * sizeof(*filter));
    request->count = kept;
    return (int)count - 1;
}

bool sf_do_trace(struct sf_request *request, struct sf_error *error)
{
    const bool is_capture = sf_request_is(request, SF_CAPTURE_COMMAND);
    const int filter_words = set_filter_aside(request);
    struct sf_keyword keywords[] = {{.name = "count"}, {.name = is_capture ? "snaplen" : NULL}, {}};
    const struct sf_keyword *count = &keywords[0], *snaplen = &keywords[1];
    if (request->router->ports.offline)
        return sf_fail(error, "only a running router has packets to show");
    if (!sf_take_keywords(request, 1, keywords, error))
        return false;
    if (filter_words == 0)
        return sf_fail(error, "\"filter\" needs an expression after it");

    struct order *order = sf_job_create(sizeof(*order), carry_out, end_order, error);
    if (!order)
        return false;
    request->job = &order->job;
    order->request = request;
    order->most_bytes = is_capture ? SF_SAMPLE_MOST_BYTES : TRACED_BYTES;
    if (count->value && !sf_parse_number(count->value, "count", 1, INT64_MAX, &order->count, error))
        return false;
    if (snaplen->value && !sf_parse_number(snaplen->value, "snaplen", LEAST_BYTES,
                                           SF_SAMPLE_MOST_BYTES, &order->most_bytes, error))
        return false;
    return filter_words < 0 || (order->compilation = sf_filter_compile(
                                    request->router->jobs, request->arguments + request->count + 1,
                                    filter_words, error));
}
