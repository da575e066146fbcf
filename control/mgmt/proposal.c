#include "control/mgmt/proposal.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "control/config/compare.h"
#include "control/config/rehearsal.h"
#include "control/mgmt/edits.h"
#include "control/state/saved.h"

static void destroy(struct sf_task *task)
{
    struct sf_proposal *proposal = (struct sf_proposal *)task;
    struct sf_config *lists[] = {
        &proposal->live,   &proposal->applied, &proposal->checkpoint, &proposal->file,
        &proposal->before, &proposal->halfway, &proposal->file_delta, &proposal->running_delta};
    for (unsigned i = 0; i < RTE_DIM(lists); i++)
        sf_config_clear(lists[i]);
    sf_config_plan_clear(&proposal->plan);
    sf_config_plan_clear(&proposal->undoing);
    for (struct sf_attachment *file = proposal->attachments, *next; file; file = next) {
        next = file->next;
        close(file->fd);
        free(file);
    }
    if (proposal->fd >= 0)
        close(proposal->fd);
    free(proposal->name);
    free(proposal->directory);
    free(proposal);
}

static bool copy_descriptor(int fd, int *copy, struct sf_error *error)
{
    return fd < 0 || (*copy = fcntl(fd, F_DUPFD_CLOEXEC, 0)) >= 0 ||
           sf_fail(error, "cannot read the file: %s", strerror(errno));
}

static bool copy_source(struct sf_proposal *proposal, struct sf_config_source source,
                        struct sf_error *error)
{
    for (const struct sf_attachment *file = source.attachments; file; file = file->next) {
        size_t size = sizeof(*file) + strlen(file->name) + 1;
        struct sf_attachment *copy = malloc(size);
        if (!(copy || sf_fail_memory(error)) ||
            !copy_descriptor(file->fd, &((struct sf_attachment *)memcpy(copy, file, size))->fd,
                             error)) {
            free(copy);
            return false;
        }
        copy->next = proposal->attachments;
        proposal->attachments = copy;
    }
    return (!source.name || (proposal->name = strdup(source.name)) || sf_fail_memory(error)) &&
           copy_descriptor(source.fd, &proposal->fd, error);
}

struct sf_proposal *sf_proposal_create(enum sf_command_id command, struct sf_config_source source,
                                       struct sf_error *error)
{
    struct sf_proposal *proposal = calloc(1, sizeof(*proposal));
    if (!proposal) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    proposal->task.destroy = destroy;
    proposal->command = command;
    proposal->fd = -1;
    if (copy_source(proposal, source, error))
        return proposal;
    sf_task_end(&proposal->task);
    return NULL;
}

static bool read_file(struct sf_proposal *proposal, enum sf_origin origin, struct sf_error *error)
{
    struct sf_config_source source = {proposal->name, proposal->fd, proposal->attachments, origin};
    return sf_config_read(source, &proposal->file, error);
}

static bool read_saved(struct sf_proposal *proposal, struct sf_error *error)
{
    struct sf_saved saved = {};
    bool read = sf_saved_read(proposal->directory, NULL, &saved, error);
    proposal->before = sf_config_take(&saved.running);
    sf_saved_clear(&saved);
    return read;
}

/* For a configuration that is not one file's, and so may not fit together. */
static bool plan_what_fits(struct sf_proposal *proposal, const struct sf_config *wanted,
                           struct sf_error *error)
{
    struct sf_config fitting = {};
    bool planned = sf_config_fit(wanted, &fitting, sf_misfit_remedy(proposal->is_saved), error) &&
                   sf_config_plan(&proposal->live, &fitting, &proposal->plan, error);
    proposal->left_out = wanted->count - fitting.count;
    sf_config_clear(&fitting);
    return planned;
}

static bool propose_file(struct sf_proposal *proposal, const struct sf_config *before,
                         struct sf_config *wanted, struct sf_error *error)
{
    if (proposal->command == SF_CONFIG_RELOAD_COMMAND) {
        bool planned =
            read_file(proposal, SF_FROM_CONFIG, error) &&
            sf_take_in_edits(&proposal->applied, &proposal->file, before, wanted, error) &&
            plan_what_fits(proposal, wanted, error);
        proposal->changes_state = planned && !sf_configs_agree(&proposal->applied, &proposal->file);
        return planned &&
               (!proposal->is_saved ||
                sf_config_delta(&proposal->applied, &proposal->file, &proposal->file_delta, error));
    }
    /* As if the running configuration had been edited into the file: what is equal keeps its
     * origin. */
    bool planned = read_file(proposal, SF_FROM_SOCKET, error) &&
                   sf_config_plan(&proposal->live, &proposal->file, &proposal->plan, error) &&
                   sf_config_merge(before, &proposal->file, before, wanted, error);
    proposal->changes_state = before->count != proposal->live.count;
    return planned;
}

bool sf_propose(struct sf_task *task, struct sf_error *error)
{
    struct sf_proposal *proposal = (struct sf_proposal *)task;
    sf_config_sort(&proposal->live);
    if (proposal->command == SF_CONFIG_SHOW_COMMAND)
        return sf_config_arrange(&proposal->live, error);
    if (proposal->command == SF_CONFIG_ROLLBACK_COMMAND) {
        proposal->changes_state = true;
        return plan_what_fits(proposal, &proposal->checkpoint, error);
    }

    const struct sf_config *before = proposal->directory ? &proposal->before : &proposal->live;
    struct sf_config wanted = {};
    bool proposed =
        (!proposal->directory || read_saved(proposal, error)) &&
        propose_file(proposal, before, &wanted, error) &&
        (!proposal->is_saved || sf_config_delta(before, &wanted, &proposal->running_delta, error));
    proposal->changes_state |= proposal->plan.changes.count > 0;
    sf_config_clear(&wanted);
    return proposed;
}

bool sf_propose_undoing(struct sf_task *task, struct sf_error *error)
{
    struct sf_proposal *proposal = (struct sf_proposal *)task;
    sf_config_sort(&proposal->halfway);
    return sf_config_plan(&proposal->halfway, &proposal->live, &proposal->undoing, error);
}
