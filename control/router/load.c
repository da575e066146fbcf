#include "control/router/load.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "control/jobs/feed.h"
#include "control/route_files/route_file.h"
#include "control/router/table_names.h"

/* It passes to the thread that reads it. */
struct file {
    struct file *next;
    int fd;
    unsigned spread;
    struct sf_table_names *tables;
    bool without_vrfs;
    struct sf_feed_sender *sender;
    char name[];
};

struct load {
    struct sf_job job;
    enum sf_progress (*stage)(struct load *load, struct sf_error *error);
    struct sf_load_plan plan;
    struct file *unread;
    struct sf_feed *feed; /* the file's name as messages give it, and then its routes */
    char *name;
    void *record;       /* while it waits for its VRF to be copied */
    bool has_routes[2]; /* that name no VRF; that name one */
    struct sf_draft draft;
};

static void free_file(struct file *file)
{
    if (file->fd >= 0)
        close(file->fd);
    free(file->tables);
    free(file);
}

static bool put(struct sf_feed_sender *sender, const void *bytes, size_t size,
                struct sf_error *error)
{
    void *record = sf_feed_put(sender, size, error);
    return record && memcpy(record, bytes, size);
}

static bool put_route(void *file, const struct sf_route *route, struct sf_error *error)
{
    size_t size = offsetof(struct sf_route, paths) + route->path_count * sizeof(route->paths[0]);
    return put(((struct file *)file)->sender, route, size, error);
}

static bool takes_table(void *file, const char *table)
{
    return !*table || sf_table_names_have(((struct file *)file)->tables, table);
}

/* Threads: the feed's. */
static bool read_file(void *source, struct sf_feed_sender *sender, struct sf_error *error)
{
    struct file *file = source;
    file->sender = sender;
    struct sf_route_reading reading = {file->spread, put_route, NULL,
                                       takes_table,  file,      file->without_vrfs};
    struct sf_input *input = file->fd >= 0 ? sf_input_from_fd(file->fd, file->name, error)
                                           : sf_input_open(file->name, error);
    bool read = input &&
                put(sender, sf_input_name(input), strlen(sf_input_name(input)) + 1, error) &&
                sf_route_file_read_tables(input, &reading, error);
    sf_input_close(input);
    free_file(file);
    return read;
}

/* Threads: the feed's. */
static bool discard_file(void *source, struct sf_feed_sender *sender, struct sf_error *error)
{
    (void)sender, (void)error;
    free_file(source);
    return true;
}

/* Closing a file can block, so a feed does that too. */
static void drop_unread_file(struct load *load, struct file *file)
{
    struct sf_error ignored;
    struct sf_jobs *jobs = load->plan.vrfs->ribs->jobs;
    struct sf_feed *feed = file->fd < 0 ? NULL : sf_feed_start(jobs, discard_file, file, &ignored);
    if (!feed)
        free_file(file);
    sf_feed_close(feed);
}

/* So that by the reply, the gateways that only the old table used are gone too. */
static enum sf_progress await_demolition(struct load *load, struct sf_error *error)
{
    (void)error;
    return sf_ribs_are_demolishing(load->plan.vrfs->ribs) ? SF_WAITING : SF_DONE;
}

static enum sf_progress publish(struct load *load, struct sf_error *error)
{
    enum sf_progress progress = sf_draft_complete(&load->draft, error);
    if (progress == SF_DONE && load->plan.saver)
        progress = load->plan.saver->commit(load->plan.saver, error);
    if (progress != SF_DONE)
        return progress;
    sf_draft_publish(&load->draft);
    if (load->plan.unchanged)
        *load->plan.unchanged = !load->draft.differs;
    load->stage = await_demolition;
    return SF_WORKING;
}

static struct sf_vrf *vrf_of(struct load *load, const struct sf_route *route,
                             struct sf_error *error)
{
    struct sf_vrf *only = load->plan.only;
    bool names_one = *route->table;
    load->has_routes[names_one] = true;
    struct sf_vrf *vrf =
        only && !names_one ? only : sf_vrfs_of_route(load->plan.vrfs, route, error);
    if (!vrf || !only)
        return vrf;
    if (vrf != only)
        sf_error_set(error, "this route is of the VRF %s, not of %s", vrf->name, only->name);
    else if (load->has_routes[0] && load->has_routes[1] && !sf_vrf_is_default(only))
        sf_error_set(error, "the file has a main table as well as %s's; load it without `vrf %s`",
                     only->name, only->name);
    else
        return vrf;
    return NULL;
}

/* Leaves the record where it is if there is more to do first. */
static bool take_record(struct load *load, struct sf_error *error)
{
    if (!load->name) {
        load->name = strdup(load->record);
        load->record = NULL;
        return load->name || sf_fail_memory(error);
    }
    const struct sf_route *route = load->record;
    struct sf_vrf *vrf = vrf_of(load, route, error);
    if (!vrf)
        return sf_fail_at_place(load->name, route->place, error);
    enum sf_progress progress = sf_draft_include(&load->draft, vrf, error);
    if (progress != SF_DONE)
        return progress != SF_FAILED;
    load->record = NULL;
    return sf_draft_add(&load->draft, vrf, route, error) ||
           sf_fail_at_place(load->name, route->place, error);
}

static bool start_file(struct load *load, struct sf_error *error)
{
    struct file *rest = load->unread->next;
    free(load->name);
    load->name = NULL;
    load->unread->tables = sf_table_names_create(load->plan.vrfs, load->plan.only);
    if (!load->unread->tables)
        return sf_fail_memory(error);
    load->unread->without_vrfs =
        !sf_vrfs_are_in_use(load->plan.vrfs) && !load->plan.vrfs->on_demand;
    load->feed = sf_feed_start(load->plan.vrfs->ribs->jobs, read_file, load->unread, error);
    if (load->feed)
        load->unread = rest;
    return load->feed != NULL;
}

static enum sf_progress read_files(struct load *load, struct sf_error *error)
{
    struct sf_draft_saver *saver = load->plan.saver;
    enum sf_progress saving = saver ? saver->keep_up(saver, error) : SF_DONE;
    if (saving != SF_DONE)
        return saving;
    for (unsigned long began = sf_step_begin(); load->feed;) {
        enum sf_progress progress =
            load->record ? SF_WORKING : sf_feed_next(load->feed, &load->record, error);
        if (progress == SF_DONE) {
            sf_feed_close(load->feed);
            load->feed = NULL;
            load->record = NULL;
        } else if (progress != SF_WORKING) {
            return progress;
        } else if (!take_record(load, error)) {
            return SF_FAILED;
        } else if (!sf_step_has_time(began)) {
            return SF_WORKING;
        }
    }
    if (load->unread)
        return sf_working_if(start_file(load, error));
    load->stage = publish;
    return sf_working_if(
        !load->name || !load->plan.replace || load->has_routes[0] || load->has_routes[1] ||
        sf_fail(error, "%s has no routes; if that is meant, use `route flush`", load->name));
}

static enum sf_progress await_turn(struct load *load, struct sf_error *error)
{
    struct sf_draft *draft = &load->draft;
    enum sf_progress progress = draft->has_turn ? SF_DONE : sf_draft_await_turn(draft, error);
    if (progress == SF_DONE && load->plan.only)
        progress = sf_draft_include(draft, load->plan.only, error);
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
    if (load->plan.only)
        load->plan.only->loads--;
    sf_feed_close(load->feed);
    for (struct file *file = load->unread, *next; file; file = next) {
        next = file->next;
        drop_unread_file(load, file);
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
    *file = (struct file){.next = load->unread, .fd = -1, .spread = load->plan.spread};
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
    load->stage = await_turn;
    load->plan = *plan;
    if (plan->only)
        plan->only->loads++;
    load->draft.vrfs = plan->vrfs;
    load->draft.origin = plan->origin;
    load->draft.replaces = plan->replace;
    load->draft.saver = plan->saver;
    bool ready = sf_draft_open(&load->draft, error);
    for (unsigned i = plan->count; ready && i-- > 0;)
        ready = put_file_first(load, plan->names[i], error);
    if (ready)
        return &load->job;
    destroy(&load->job);
    return NULL;
}
