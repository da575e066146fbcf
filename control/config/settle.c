#include "control/config/settle.h"

#include "control/config/text.h"

struct settling {
    struct sf_config *config;
    struct sf_config purges; /* the last of each object, sorted */
    struct sf_command_text scratch;
};

static bool note_purges(struct settling *settling, struct sf_error *error)
{
    struct sf_config *purges = &settling->purges;
    SF_FOR_EACH_STATEMENT(statement, settling->config) {
        if (statement->verb != SF_PURGE)
            continue;
        if (purges->count > 0 &&
            sf_statement_compare(&purges->statements[purges->count - 1], statement) == 0)
            purges->count--;
        if (!sf_config_add(purges, statement, error))
            return false;
    }
    return true;
}

static bool is_purged_after(const struct settling *settling, const struct sf_statement *statement,
                            enum sf_object_kind kind, const char *name)
{
    const struct sf_statement *purge = sf_config_find(&settling->purges, kind, name);
    return purge && purge->place > statement->place;
}

/* As sf_rib_shed: a multipath route keeps its other paths. */
static bool shed_paths(struct settling *settling, struct sf_statement *statement,
                       struct sf_error *error)
{
    struct sf_route route;
    if (!sf_statement_route(statement, &route, error))
        return false;
    unsigned kept = 0;
    for (unsigned i = 0; i < route.path_count; i++)
        if (!is_purged_after(settling, statement, SF_PORT_OBJECT, route.paths[i].port))
            route.paths[kept++] = route.paths[i];
    route.path_count = kept;
    if (kept == 1)
        route.paths[0].weight = 1;
    if (kept == 0)
        statement->verb = SF_DELETE;
    statement->value = sf_config_text(settling->config, sf_route_value(&route, &settling->scratch));
    return statement->value || sf_fail_memory(error);
}

/* As router/streams.c: an mroute keeps its other oifs. */
static bool shed_oifs(struct settling *settling, struct sf_statement *statement,
                      struct sf_error *error)
{
    struct sf_mroute_request mroute;
    if (!sf_statement_mroute(statement, &mroute, error))
        return false;
    unsigned kept = 0;
    for (unsigned i = 0; i < mroute.oif_count; i++)
        if (!is_purged_after(settling, statement, SF_PORT_OBJECT, mroute.oifs[i]))
            memmove(mroute.oifs[kept++], mroute.oifs[i], sizeof(mroute.oifs[0]));
    mroute.oif_count = kept;
    if (kept == 0 || is_purged_after(settling, statement, SF_PORT_OBJECT, mroute.iif))
        statement->verb = SF_DELETE;
    struct sf_statement shed;
    sf_state_mroute(&mroute, &shed, &settling->scratch);
    statement->value = sf_config_text(settling->config, shed.value);
    return statement->value || sf_fail_memory(error);
}

static bool apply_purges(struct settling *settling, struct sf_statement *statement,
                         struct sf_error *error)
{
    if (settling->purges.count == 0 || statement->kind <= SF_PORT_OBJECT)
        return true;
    bool is_route = statement->kind == SF_ROUTE_OBJECT;
    if (is_route && is_purged_after(settling, statement, SF_ROUTE_OBJECT, statement->name)) {
        statement->verb = SF_DELETE;
        return true;
    }
    for (struct sf_need need = {}; sf_statement_next_need(statement, &need);) {
        if (!is_purged_after(settling, statement, need.kind, need.name))
            continue;
        if (is_route && need.kind == SF_PORT_OBJECT)
            return shed_paths(settling, statement, error);
        if (statement->kind == SF_MROUTE_OBJECT && need.kind == SF_PORT_OBJECT)
            return shed_oifs(settling, statement, error);
        statement->verb = SF_DELETE;
        break;
    }
    return true;
}

static bool keep_last_words(struct settling *settling, struct sf_error *error)
{
    struct sf_config *config = settling->config;
    size_t kept = 0;
    for (size_t next = 0; next < config->count;) {
        struct sf_statement last = config->statements[next++];
        for (; next < config->count && !sf_statement_compare(&last, &config->statements[next]);
             next++) {
            bool keeps_place = config->statements[next].verb == SF_CHANGE && last.verb < SF_DELETE;
            uint64_t place = keeps_place ? last.place : config->statements[next].place;
            last = config->statements[next];
            last.place = place;
        }
        if (last.verb < SF_DELETE && !apply_purges(settling, &last, error))
            return false;
        if (last.verb < SF_DELETE) {
            last.verb = SF_ADD;
            config->statements[kept++] = last;
        }
    }
    config->count = kept;
    return true;
}

bool sf_config_settle(struct sf_config *config, struct sf_error *error)
{
    struct settling settling = {.config = config};
    sf_config_sort(config);
    bool settled = sf_command_text_open(&settling.scratch, error) &&
                   note_purges(&settling, error) && keep_last_words(&settling, error);
    sf_command_text_close(&settling.scratch);
    sf_config_clear(&settling.purges);
    return settled;
}
