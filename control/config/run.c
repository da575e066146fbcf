#include "control/config/run.h"

#include <stdlib.h>

#include "control/config/text.h"
#include "control/router/static_routes.h"

#define PARSED_ROUTES 1021

struct running {
    struct sf_job job;
    struct sf_run run;
    size_t done;
    struct sf_command_text line;
    struct sf_request request;
    struct parsed_route {
        const char *value;
        struct sf_route route;
    } *parsed; /* PARSED_ROUTES of them, if the run is long */
};

/* As `route replace`, but without printing and parsing each line of a full table. */
static bool set_route(struct running *running, const struct sf_statement *statement,
                      struct sf_error *error)
{
    struct parsed_route *parsed = &running->parsed[(uintptr_t)statement->value % PARSED_ROUTES];
    if (parsed->value != statement->value) {
        parsed->value = NULL;
        if (!sf_statement_route(statement, &parsed->route, error))
            return false;
        parsed->value = statement->value;
    }
    parsed->route.prefix = statement->prefix;
    struct sf_vrf *vrf = sf_vrfs_named(&running->run.router->vrfs, statement->name, error);
    return vrf && sf_route_replace(vrf, &parsed->route, statement->origin, error);
}

static enum sf_progress start_next(struct running *running, struct sf_error *error)
{
    const struct sf_statement *statement = &running->run.statements[running->done];
    if (running->parsed && statement->kind == SF_ROUTE_OBJECT && statement->verb < SF_DELETE)
        return sf_done_if(set_route(running, statement, error));
    struct sf_request *request = &running->request;
    sf_request_init(request, running->run.router, statement->origin);
    request->restoring = true;
    request->may_wait = running->run.may_wait;
    sf_statement_print(statement, running->line.out);
    return sf_request_parse(request, sf_command_text_take(&running->line), error)
               ? sf_request_step(request, error)
               : SF_FAILED;
}

static enum sf_progress run_some(struct running *running, struct sf_error *error)
{
    const struct sf_run *run = &running->run;
    for (unsigned long began = sf_step_begin(); running->done < run->count;) {
        enum sf_progress progress = running->request.job ? sf_request_step(&running->request, error)
                                                         : start_next(running, error);
        if (!sf_is_over(progress))
            return progress;
        const struct sf_statement *statement = &run->statements[running->done++];
        if (progress == SF_FAILED && !(run->excuse && run->excuse(run->context, statement, error)))
            return sf_done_if(sf_fail_at(error, "`%s`", sf_statement_text(statement).text));
        if (!sf_step_has_time(began))
            return SF_WORKING;
    }
    return SF_DONE;
}

static enum sf_progress take_step(struct sf_job *job, struct sf_error *error)
{
    struct running *running = (struct running *)job;
    struct sf_next_hops *next_hops = &running->run.router->next_hops;
    next_hops->restoring = true;
    enum sf_progress progress = run_some(running, error);
    next_hops->restoring = false;
    return progress;
}

static void destroy(struct sf_job *job)
{
    struct running *running = (struct running *)job;
    sf_request_abandon(&running->request);
    sf_command_text_close(&running->line);
    free(running->parsed);
    free(running);
}

struct sf_job *sf_run_start(struct sf_run run, struct sf_error *error)
{
    struct running *running = sf_job_create(sizeof(*running), take_step, destroy, error);
    if (!running)
        return NULL;
    running->run = run;
    running->parsed =
        run.count > PARSED_ROUTES ? calloc(PARSED_ROUTES, sizeof(*running->parsed)) : NULL;
    if (sf_command_text_open(&running->line, error))
        return &running->job;
    destroy(&running->job);
    return NULL;
}
