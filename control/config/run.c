#include "control/config/run.h"

#include <stdlib.h>

#include "control/config/text.h"

struct running {
    struct sf_job job;
    struct sf_run run;
    size_t done;
    struct sf_command_text line;
    struct sf_request request;
};

static enum sf_progress start_next(struct running *running, struct sf_error *error)
{
    const struct sf_statement *statement = &running->run.statements[running->done];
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
    free(running);
}

struct sf_job *sf_run_start(struct sf_run run, struct sf_error *error)
{
    struct running *running = sf_job_create(sizeof(*running), take_step, destroy, error);
    if (!running)
        return NULL;
    running->run = run;
    if (sf_command_text_open(&running->line, error))
        return &running->job;
    destroy(&running->job);
    return NULL;
}
