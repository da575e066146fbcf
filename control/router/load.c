#include "control/router/load.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "control/jobs/feed.h"
#include "control/router/draft.h"
#include "control/routes/route_file.h"

/* It passes to the thread that reads it. */
struct file {
    struct file *next;
    int fd;
    unsigned spread;
    char name[];
};

struct load {
    struct sf_job job;
    enum sf_progress (*stage)(struct load *load, struct sf_error *error);
    struct sf_load_plan plan;
    struct file *unread;
    struct sf_feed *feed; /* the file's name as messages give it, and then its routes */
    char *name;
    struct sf_draft draft;
};

static void free_file(struct file *file)
{
    if (file->fd >= 0)
        close(file->fd);
    free(file);
}

static bool put(struct sf_feed_sender *sender, const void *bytes, size_t size,
                struct sf_error *error)
{
    void *record = sf_feed_put(sender, size, error);
    return record && memcpy(record, bytes, size);
}

static bool put_route(void *sender, const struct sf_route *route, struct sf_error *error)
{
    size_t size = offsetof(struct sf_route, paths) + route->path_count * sizeof(route->paths[0]);
    return put(sender, route, size, error);
}

/* Threads: the feed's. */
static bool read_file(void *source, struct sf_feed_sender *sender, struct sf_error *error)
{
    struct file *file = source;
    struct sf_input *input = file->fd >= 0 ? sf_input_from_fd(file->fd, file->name, error)
                                           : sf_input_open(file->name, error);
    bool read = input &&
                put(sender, sf_input_name(input), strlen(sf_input_name(input)) + 1, error) &&
                sf_route_file_read(input, file->spread, put_route, sender, error);
    sf_input_close(input);
    free_file(file);
    return read;
}

/* So that by the reply, the gateways that only the old table used are gone too. */
static enum sf_progress await_demolition(struct load *load, struct sf_error *error)
{
    (void)error;
    return sf_ribs_are_demolishing(load->plan.vrf->rib->ribs) ? SF_WAITING : SF_DONE;
}

static enum sf_progress publish(struct load *load, struct sf_error *error)
{
    enum sf_progress progress = sf_draft_complete(&load->draft, error);
    if (progress == SF_DONE && load->plan.save)
        progress = load->plan.save(load->plan.saver, load->draft.rib, error);
    if (progress != SF_DONE)
        return progress;
    sf_draft_publish(&load->draft);
    load->stage = await_demolition;
    return SF_WORKING;
}

static bool take_record(struct load *load, const void *record, struct sf_error *error)
{
    if (!load->name) {
        load->name = strdup(record);
        return load->name || sf_fail_memory(error);
    }
    const struct sf_route *route = record;
    return sf_draft_add(&load->draft, route, error) ||
           sf_fail_at_place(load->name, route->place, error);
}

static bool start_file(struct load *load, struct sf_error *error)
{
    struct file *rest = load->unread->next;
    free(load->name);
    load->name = NULL;
    load->feed = sf_feed_start(read_file, load->unread, error);
    if (load->feed)
        load->unread = rest;
    return load->feed != NULL;
}

static enum sf_progress read_files(struct load *load, struct sf_error *error)
{
    for (unsigned long began = sf_step_begin(); load->feed;) {
        void *record;
        enum sf_progress progress = sf_feed_next(load->feed, &record, error);
        if (progress == SF_DONE) {
            sf_feed_close(load->feed);
            load->feed = NULL;
        } else if (progress != SF_WORKING) {
            return progress;
        } else if (!take_record(load, record, error)) {
            return SF_FAILED;
        } else if (!sf_step_has_time(began)) {
            return SF_WORKING;
        }
    }
    if (load->unread)
        return sf_working_if(start_file(load, error));
    load->stage = publish;
    return sf_working_if(
        !load->name || !load->plan.replace || load->draft.added > 0 ||
        sf_fail(error, "%s has no routes; if that is meant, use `route flush`", load->name));
}

static enum sf_progress copy(struct load *load, struct sf_error *error)
{
    enum sf_progress progress = sf_draft_copy(&load->draft, error);
    if (progress != SF_DONE)
        return progress;
    load->stage = read_files;
    return SF_WORKING;
}

static enum sf_progress take_step(struct sf_job *job, struct sf_error *error)
{
    struct load *load = (struct load *)job;
    return load->stage(load, error);
}

static void destroy(struct sf_job *job)
{
    struct load *load = (struct load *)job;
    sf_draft_discard(&load->draft);
    sf_feed_close(load->feed);
    for (struct file *file = load->unread, *next; file; file = next) {
        next = file->next;
        free_file(file);
    }
    free(load->name);
    free(load);
}

static bool put_file_first(struct load *load, const char *name, struct sf_error *error)
{
    size_t size = strlen(name) + 1;
    struct file *file = malloc(sizeof(*file) + size);
    if (!file)
        return sf_fail_memory(error);
    *file = (struct file){load->unread, -1, load->plan.spread};
    memcpy(file->name, name, size);
    load->unread = file;
    return load->plan.fd < 0 || (file->fd = fcntl(load->plan.fd, F_DUPFD_CLOEXEC, 0)) >= 0 ||
           sf_fail(error, "cannot read %s: %s", name, strerror(errno));
}

struct sf_job *sf_load_start(const struct sf_load_plan *plan, struct sf_error *error)
{
    struct load *load = sf_job_create(sizeof(*load), take_step, destroy, error);
    if (!load)
        return NULL;
    load->stage = copy;
    load->plan = *plan;
    load->draft.vrf = plan->vrf;
    load->draft.origin = plan->origin;
    load->draft.replaces = plan->replace;
    bool ready = sf_draft_open(&load->draft, error);
    for (unsigned i = plan->count; ready && i-- > 0;)
        ready = put_file_first(load, plan->names[i], error);
    if (ready)
        return &load->job;
    destroy(&load->job);
    return NULL;
}
