#include "control/mgmt/mgmt.h"

#include <stdlib.h>

#include "control/mgmt/boot.h"
#include "control/mgmt/config_commands.h"

struct sf_mgmt {
    struct sf_job watch; /* queued while a reload or a deadline is pending */
    bool must_reload;
    struct sf_datastore store;
    struct sf_compactor compactor;
};

static enum sf_progress keep_watch(struct sf_job *job, struct sf_error *error)
{
    struct sf_mgmt *mgmt = (struct sf_mgmt *)job;
    struct sf_datastore *store = &mgmt->store;
    if (store->transaction)
        return SF_WAITING;
    if (store->deadline_us && sf_now_us() >= store->deadline_us) {
        sf_log("warning: the last `config apply` was not confirmed, so it is undone");
        store->deadline_us = sf_now_us() + 1000000; /* for another try, if this one fails */
        struct sf_transaction_order order = {SF_CONFIG_ROLLBACK_COMMAND, sf_config_file(NULL),
                                             .is_forced = true};
        sf_transaction_start(store, order, NULL, error);
    } else if (mgmt->must_reload) {
        mgmt->must_reload = false;
        struct sf_transaction_order order = {.command = SF_CONFIG_RELOAD_COMMAND,
                                             .source = sf_config_file(store->path)};
        if (!sf_check_config_command(store, order.command, error) ||
            !sf_transaction_start(store, order, NULL, error))
            sf_log("config reload failed: %s", error->message);
    }
    return store->deadline_us || store->transaction ? SF_WAITING : SF_DONE;
}

struct sf_mgmt *sf_mgmt_create(struct sf_router *router, const char *config, const char *state,
                               struct sf_error *error)
{
    struct sf_mgmt *mgmt = sf_job_create(sizeof(*mgmt), keep_watch, NULL, error);
    if (!mgmt)
        return NULL;
    mgmt->store = (struct sf_datastore){.router = router,
                                        .path = config,
                                        .directory.fd = -1,
                                        .state = state ? &mgmt->compactor : NULL};
    if (!state || sf_directory_take(&mgmt->store.directory, state, error))
        return mgmt;
    sf_mgmt_destroy(mgmt);
    return NULL;
}

struct sf_job *sf_mgmt_start(struct sf_mgmt *mgmt, struct sf_error *error)
{
    return sf_boot_start(&mgmt->store, error);
}

void sf_mgmt_reload(struct sf_mgmt *mgmt)
{
    mgmt->must_reload = true;
    sf_jobs_add(mgmt->store.router->jobs, &mgmt->watch);
}

void sf_mgmt_destroy(struct sf_mgmt *mgmt)
{
    if (!mgmt)
        return;
    sf_job_destroy(&mgmt->watch);
    sf_transaction_stop(mgmt->store.transaction);
    sf_compactor_stop(&mgmt->compactor);
    sf_directory_leave(&mgmt->store.directory);
    sf_config_clear(&mgmt->store.applied);
    sf_config_clear(&mgmt->store.checkpoint);
    free(mgmt);
}

static bool is_load(const struct sf_request *request)
{
    return sf_request_is(request, SF_ROUTE_LOAD_COMMAND) ||
           sf_request_is(request, SF_ROUTE_FLUSH_COMMAND);
}

static enum sf_progress step_load(struct sf_compactor *state, struct sf_mgmt_client *client,
                                  struct sf_request *request, struct sf_error *error)
{
    if (!client->batch) {
        enum sf_progress progress = sf_batch_begin(&client->batch, state, &client->ticket, error);
        if (progress != SF_DONE)
            return progress;
        request->saver = &client->batch->saver;
    }
    return sf_request_step(request, error);
}

/* It is recorded in the very step in which it takes effect. */
static enum sf_progress step_saved_change(struct sf_compactor *state, struct sf_mgmt_client *client,
                                          struct sf_request *request, struct sf_error *error)
{
    if (request->in_force)
        return sf_request_step(request, error);
    if (!client->effect.out && !sf_command_text_open(&client->effect, error))
        return SF_FAILED;
    request->effect = client->effect.out;
    enum sf_progress progress = sf_compactor_admit(state, client->ticket, error);
    if (progress == SF_DONE)
        progress = sf_request_step(request, error);
    if (!sf_is_over(progress) && !request->in_force)
        return progress;
    const char *effect = sf_command_text_take(&client->effect);
    if (*effect && progress != SF_FAILED)
        sf_compactor_record(state, effect, &client->ticket);
    return progress;
}

/* Single routes have events of their own, which a listener may not want. */
static void announce_change(const struct sf_request *request)
{
    if (request->unchanged || sf_request_is(request, SF_ROUTE_ADD_COMMAND) ||
        sf_request_is(request, SF_ROUTE_REPLACE_COMMAND) ||
        sf_request_is(request, SF_ROUTE_DEL_COMMAND))
        return;
    sf_announce(
        &request->router->events,
        (struct sf_event){SF_CONFIG_CHANGED, .words = (const char *const *)request->words,
                          .word_count = request->arguments + request->count - request->words});
}

static enum sf_progress step_change(struct sf_datastore *store, struct sf_mgmt_client *client,
                                    struct sf_request *request, struct sf_error *error)
{
    if (!client->is_changing) {
        if (store->transaction && sf_transaction_excludes_changes(store->transaction))
            return SF_WAITING;
        client->is_changing = true;
        store->changes_under_way++;
    }
    enum sf_progress progress = !store->state ? sf_request_step(request, error)
                                : is_load(request)
                                    ? step_load(store->state, client, request, error)
                                    : step_saved_change(store->state, client, request, error);
    if (progress == SF_DONE)
        announce_change(request);
    if (progress == SF_DONE && request->json)
        fprintf(request->out, ",\"changed\":%s", request->unchanged ? "false" : "true");
    return progress;
}

enum sf_progress sf_mgmt_step(struct sf_mgmt *mgmt, struct sf_mgmt_client *client,
                              struct sf_request *request, struct sf_error *error)
{
    if (request->command && request->command->changes)
        return step_change(&mgmt->store, client, request, error);
    if (request->command && sf_is_config_command(request)) {
        if (!request->job && !(request->job = sf_config_command_start(&mgmt->store, request,
                                                                      &client->ticket, error)))
            return SF_FAILED;
    }
    enum sf_progress progress = sf_request_step(request, error);
    if (mgmt->store.transaction) /* for any deadline that it sets */
        sf_jobs_add(mgmt->store.router->jobs, &mgmt->watch);
    return progress;
}

void sf_mgmt_end_request(struct sf_mgmt *mgmt, struct sf_mgmt_client *client,
                         struct sf_request *request)
{
    sf_request_abandon(request);
    sf_batch_close(client->batch);
    client->batch = NULL;
    mgmt->store.changes_under_way -= client->is_changing;
    client->is_changing = false;
}

void sf_mgmt_end_client(struct sf_mgmt_client *client)
{
    sf_command_text_close(&client->effect);
}

enum sf_progress sf_mgmt_saved(const struct sf_mgmt *mgmt, struct sf_ticket ticket,
                               struct sf_error *error)
{
    return sf_compactor_saved(&mgmt->compactor, ticket, error);
}
