#include "control/mgmt/config_commands.h"

#include <stdlib.h>

#include "control/base/json.h"
#include "control/commands/handlers.h"

struct command {
    struct sf_job job;
    struct sf_datastore *store;
    struct sf_request *request;
    struct sf_ticket *ticket;
    struct sf_transaction_order order;
    struct sf_transaction_result result;

    struct sf_command_text line;
    unsigned list; /* that is being printed */
    size_t next, printed;
};

bool sf_check_config_command(const struct sf_datastore *store, enum sf_command_id command,
                             struct sf_error *error)
{
    bool reloads = command == SF_CONFIG_RELOAD_COMMAND;
    if (store->deadline_us && (reloads || command == SF_CONFIG_APPLY_COMMAND))
        return sf_fail_as(error, SF_BUSY,
                          "an apply is waiting; first run `config confirm` or `config rollback`");
    if (reloads && (!store->path || strcmp(store->path, "-") == 0))
        return sf_fail_as(
            error, SF_NOT_FOUND,
            "the router was not started with a file, by --config; see `config apply`");
    if (command == SF_CONFIG_ROLLBACK_COMMAND && store->checkpoint.count == 0)
        return sf_fail_as(error, SF_NOT_FOUND, "there has been no apply or reload to roll back");
    if (command == SF_CONFIG_CONFIRM_COMMAND && !store->deadline_us)
        return sf_fail_as(error, SF_NOT_FOUND,
                          "no apply is waiting to be confirmed; one whose time ran out was undone");
    return true;
}

static enum sf_progress confirm(struct command *command, struct sf_error *error)
{
    struct sf_datastore *store = command->store;
    if (store->state) {
        enum sf_progress progress = sf_compactor_admit(store->state, *command->ticket, error);
        if (progress != SF_DONE)
            return progress;
        sf_compactor_record(store->state, SF_CONFIRM_RECORD, command->ticket);
    }
    store->deadline_us = 0;
    sf_log("config confirm: the apply stays");
    sf_announce(&store->router->events,
                (struct sf_event){SF_CONFIG_CHANGED, .words = (const char *[]){"config", "confirm"},
                                  .word_count = 2});
    if (command->request->json)
        fputs(",\"changed\":true", command->request->out);
    return SF_DONE;
}

/* One list of a reply. In JSON it is an array; as text, lines or a sentence. */
struct list {
    const struct sf_config *statements;
    const char *key;
    const char *heading; /* if set, only the names are given, after this */
};

/* `statements` is NULL after the last. */
static struct list list_of(const struct command *command, unsigned number)
{
    const struct sf_proposal *proposal = command->result.proposal;
    bool only_looks = command->order.command == SF_CONFIG_DIFF_COMMAND;
    const struct list shown[] = {{&proposal->live, "lines", NULL}, {}};
    const struct list planned[] = {{&proposal->plan.changes, "changes", NULL},
                                   {&proposal->plan.interrupted, "interrupted",
                                    only_looks ? "# This would interrupt:" : "# Interrupted:"},
                                   {}};
    return (command->order.command == SF_CONFIG_SHOW_COMMAND ? shown : planned)[number];
}

static bool print_item(struct command *command, struct list list,
                       const struct sf_statement *statement, struct sf_error *error)
{
    FILE *out = command->request->out;
    bool is_first = command->printed++ == 0;
    sf_statement_print(statement, command->line.out);
    const char *text = sf_command_text_take(&command->line);
    if (!command->request->json) {
        if (list.heading)
            fprintf(out, "%s %s", is_first ? list.heading : "", statement->name);
        else
            fprintf(out, "%s\n", text);
        return true;
    }
    json_t *string = json_string(list.heading ? statement->name : text);
    fputs(is_first ? "" : ",", out);
    bool printed = json_dumpf(string, out, JSON_ENCODE_ANY) == 0;
    json_decref(string);
    return printed || sf_fail_memory(error);
}

/* The default VRF is there without a line. */
static bool goes_without_saying(const struct sf_statement *statement)
{
    struct sf_vrf_request vrf;
    return statement->verb == SF_ADD && statement->kind == SF_VRF_OBJECT &&
           strcmp(statement->name, SF_DEFAULT_VRF) == 0 &&
           sf_statement_vrf(statement, &vrf, &(struct sf_error){}) && !vrf.fall_through;
}

static void print_summary(const struct command *command)
{
    const struct sf_proposal *proposal = command->result.proposal;
    FILE *out = command->request->out;
    bool changed = proposal->plan.changes.count > 0;
    if (command->order.command == SF_CONFIG_SHOW_COMMAND)
        return;
    if (command->request->json) {
        fprintf(out, ",\"changed\":%s,\"left_out\":%zu", changed ? "true" : "false",
                proposal->left_out);
        return;
    }
    if (proposal->left_out > 0)
        fprintf(out, "# Left out, since they no longer fit: %zu. The router's log names them.\n",
                proposal->left_out);
    if (command->order.confirm_ns)
        fprintf(out, "# This will be undone in %s, unless `config confirm` comes first.\n",
                sf_duration_text(command->order.confirm_ns).text);
}

static enum sf_progress print_reply(struct command *command, struct sf_error *error)
{
    FILE *out = command->request->out;
    bool json = command->request->json;
    unsigned long began = sf_step_begin();
    for (struct list list; (list = list_of(command, command->list)).statements; command->list++) {
        if (json && command->next == 0)
            fprintf(out, ",\"%s\":[", list.key);
        while (command->next < list.statements->count) {
            const struct sf_statement *statement = &list.statements->statements[command->next++];
            if (!goes_without_saying(statement) && !print_item(command, list, statement, error))
                return SF_FAILED;
            if (!sf_step_has_time(began))
                return SF_WORKING;
        }
        fputs(json ? "]" : list.heading && command->printed > 0 ? "\n" : "", out);
        command->next = command->printed = 0;
    }
    print_summary(command);
    return SF_DONE;
}

static enum sf_progress take_step(struct sf_job *job, struct sf_error *error)
{
    struct command *command = (struct command *)job;
    struct sf_transaction_result *result = &command->result;
    if (result->progress == SF_DONE) {
        command->ticket->change = RTE_MAX(command->ticket->change, result->ticket.change);
        return print_reply(command, error);
    }
    if (result->progress == SF_FAILED) {
        *error = result->failure;
        return SF_FAILED;
    }
    if (command->store->transaction)
        return SF_WAITING;
    if (!sf_check_config_command(command->store, command->order.command, error))
        return SF_FAILED;
    if (command->order.command == SF_CONFIG_CONFIRM_COMMAND)
        return confirm(command, error);
    return sf_working_if(sf_transaction_start(command->store, command->order, result, error));
}

static void destroy(struct sf_job *job)
{
    struct command *command = (struct command *)job;
    sf_transaction_abandon(&command->result);
    sf_command_text_close(&command->line);
    free(command);
}

static bool parse(const struct sf_datastore *store, const struct sf_request *request,
                  struct sf_transaction_order *order, struct sf_error *error)
{
    order->command = request->command - sf_commands;
    order->source = sf_config_file(order->command == SF_CONFIG_RELOAD_COMMAND ? store->path : NULL);
    if (!request->command->takes_file)
        return true;
    order->source = (struct sf_config_source){request->arguments[0], request->upload,
                                              request->attachments, SF_FROM_SOCKET};
    struct sf_keyword given[] = {
        {.name = order->command == SF_CONFIG_APPLY_COMMAND ? "confirm" : NULL}, {0}};
    return sf_take_keywords(request, 1, given, error) &&
           (!given[0].value ||
            sf_parse_duration(given[0].value, "confirm", &order->confirm_ns, error)) &&
           sf_check_upload(request, error);
}

struct sf_job *sf_config_command_start(struct sf_datastore *store, struct sf_request *request,
                                       struct sf_ticket *ticket, struct sf_error *error)
{
    struct command *command = sf_job_create(sizeof(*command), take_step, destroy, error);
    if (!command)
        return NULL;
    command->store = store;
    command->request = request;
    command->ticket = ticket;
    if (parse(store, request, &command->order, error) &&
        sf_command_text_open(&command->line, error))
        return &command->job;
    destroy(&command->job);
    return NULL;
}
