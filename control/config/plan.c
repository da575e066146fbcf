#include "control/config/plan.h"

#include "control/config/compare.h"
#include "control/config/rehearsal.h"
#include "control/config/settle.h"
#include "control/config/text.h"

struct planner {
    const struct sf_config *from, *to;
    struct sf_config_plan *plan;
    struct sf_command_text scratch;
    /* Settled: the VRFs and ports that cannot be changed in place, so are deleted and added. */
    struct sf_config replaced;
    /* The changes to all but routes: deleting those; making things; deleting the rest. */
    struct sf_config clearing, making, breaking;
};

static bool add_as(struct sf_config *list, struct sf_statement statement, enum sf_verb verb,
                   struct sf_error *error)
{
    statement.verb = verb;
    return sf_config_add(list, &statement, error);
}

static bool is_replaced(const struct planner *planner, enum sf_object_kind kind, const char *name)
{
    return sf_config_find(&planner->replaced, kind, name) != NULL;
}

static bool must_be_replaced(const struct planner *planner, const struct sf_pairing *pair,
                             bool *must, struct sf_error *error)
{
    if (pair->before->kind == SF_VRF_OBJECT) {
        struct sf_vrf_request before, after;
        bool read = !pair->after || (sf_statement_vrf(pair->before, &before, error) &&
                                     sf_statement_vrf(pair->after, &after, error));
        *must = read && pair->after && before.table != after.table;
        return read;
    }
    struct sf_port_request before, after;
    if (!sf_statement_port(pair->before, &before, error) ||
        (pair->after && !sf_statement_port(pair->after, &after, error)))
        return false;
    *must = is_replaced(planner, SF_VRF_OBJECT, before.vrf) ||
            is_replaced(planner, SF_PORT_OBJECT, before.link) ||
            (pair->after && sf_port_request_compare(&before, &after) == SF_PORT_REPLACED);
    return true;
}

/* A VRF takes its ports with it, and a link its VLANs, so this goes round until none is added. */
static bool find_replaced(struct planner *planner, struct sf_error *error)
{
    struct sf_config found = {};
    bool going = true;
    do {
        going = sf_config_extend(&planner->replaced, &found, found.count, error) &&
                sf_config_settle(&planner->replaced, error);
        sf_config_clear(&found);
        for (struct sf_pairing pair = {.from = planner->from, .to = planner->to};
             going && sf_pairing_next(&pair) &&
             (pair.before ? pair.before : pair.after)->kind <= SF_PORT_OBJECT;) {
            bool must = false;
            if (pair.before && !is_replaced(planner, pair.before->kind, pair.before->name))
                going = must_be_replaced(planner, &pair, &must, error) &&
                        (!must || sf_config_add(&found, pair.before, error));
        }
    } while (going && found.count > 0);
    sf_config_clear(&found);
    return going;
}

/* Whether the object goes when the replaced ones are deleted, if only in part. */
static bool is_cleared(const struct planner *planner, const struct sf_statement *object)
{
    if (planner->replaced.count == 0 || object->kind <= SF_PORT_OBJECT)
        return is_replaced(planner, object->kind, object->name);
    for (struct sf_need need = {}; sf_statement_next_need(object, &need);)
        if (is_replaced(planner, need.kind, need.name))
            return true;
    return false;
}

static bool interrupt_vlans(struct planner *planner, const char *link, struct sf_error *error)
{
    struct sf_port_request port;
    SF_FOR_EACH_STATEMENT(statement, planner->from) {
        if (statement->kind > SF_PORT_OBJECT)
            break;
        if (statement->kind == SF_PORT_OBJECT &&
            (!sf_statement_port(statement, &port, error) ||
             (strcmp(port.link, link) == 0 &&
              !sf_config_add(&planner->plan->interrupted, statement, error))))
            return false;
    }
    return true;
}

static bool change_port(struct planner *planner, const struct sf_pairing *pair,
                        struct sf_error *error)
{
    struct sf_port_request before, after;
    if (!sf_statement_port(pair->before, &before, error) ||
        !sf_statement_port(pair->after, &after, error))
        return false;
    enum sf_port_difference difference = sf_port_request_compare(&before, &after);
    if (difference == SF_PORT_SAME)
        return true;
    struct sf_statement change = *pair->after;
    fputs("port set ", planner->scratch.out);
    sf_port_request_print_changes(&before, &after, planner->scratch.out);
    change.value = sf_command_text_take(&planner->scratch);
    bool stops_device = !*before.link && (strcmp(before.device, after.device) != 0 ||
                                          sf_port_request_effects(&before, &after) &
                                              (SF_RESTARTS_DEVICE | SF_STOPS_PORT));
    return add_as(&planner->making, change, SF_CHANGE, error) &&
           (difference != SF_PORT_INTERRUPTED ||
            (sf_config_add(&planner->plan->interrupted, pair->before, error) &&
             (!stops_device || interrupt_vlans(planner, before.name, error))));
}

static bool change_vrf(struct planner *planner, struct sf_statement change, struct sf_error *error)
{
    struct sf_vrf_request vrf;
    if (!sf_statement_vrf(&change, &vrf, error))
        return false;
    sf_print_vrf_settings(planner->scratch.out, &vrf);
    change.value = sf_command_text_take(&planner->scratch);
    return add_as(&planner->making, change, SF_CHANGE, error);
}

static bool list_change(struct planner *planner, const struct sf_pairing *pair,
                        struct sf_error *error)
{
    const struct sf_statement *before = pair->before, *after = pair->after;
    bool cleared = before && is_cleared(planner, before);
    if (before && (cleared || !after)) {
        if (before->kind == SF_PORT_OBJECT &&
            !sf_config_add(&planner->plan->interrupted, before, error))
            return false;
        if ((!cleared || before->kind <= SF_PORT_OBJECT) &&
            !add_as(cleared ? &planner->clearing : &planner->breaking, *before, SF_DELETE, error))
            return false;
    }
    if (!after || (!cleared && sf_statements_agree(before, after)))
        return true;
    if (!before || cleared || after->kind > SF_PORT_OBJECT)
        return sf_config_add(&planner->making, after, error);
    return after->kind == SF_PORT_OBJECT ? change_port(planner, pair, error)
                                         : change_vrf(planner, *after, error);
}

static void reverse(struct sf_statement *statements, size_t count)
{
    for (size_t i = 0; i < count / 2; i++) {
        struct sf_statement first = statements[i];
        statements[i] = statements[count - 1 - i];
        statements[count - 1 - i] = first;
    }
}

static bool list_changes(struct planner *planner, struct sf_error *error)
{
    sf_config_plan_clear(planner->plan);
    sf_config_clear(&planner->clearing);
    sf_config_clear(&planner->making);
    sf_config_clear(&planner->breaking);
    for (struct sf_pairing pair = {.from = planner->from, .to = planner->to};
         sf_pairing_next(&pair) &&
         (pair.before ? pair.before : pair.after)->kind < SF_ROUTE_OBJECT;)
        if (!list_change(planner, &pair, error))
            return false;
    reverse(planner->clearing.statements, planner->clearing.count);
    reverse(planner->breaking.statements, planner->breaking.count);
    return sf_config_arrange(&planner->making, error) &&
           sf_config_settle(&planner->plan->interrupted, error);
}

/* New routes go in from the most specific and the best, and old ones go out from the least. So the
 * first change that reaches an address gives it its final route. So it is with mroutes too. */
static bool add_routes(struct planner *planner, struct sf_error *error)
{
    struct sf_config *changes = &planner->plan->changes;
    const struct sf_pairing start = {.from = planner->from,
                                     .to = planner->to,
                                     .taken_from = sf_config_first_route(planner->from),
                                     .taken_to = sf_config_first_route(planner->to)};
    size_t first = changes->count;
    for (struct sf_pairing pair = start; sf_pairing_next(&pair);)
        if (pair.after &&
            (!sf_statements_agree(pair.before, pair.after) || is_cleared(planner, pair.after)) &&
            !add_as(changes, *pair.after, pair.before ? SF_CHANGE : SF_ADD, error))
            return false;
    if (changes->count > first)
        reverse(changes->statements + first, changes->count - first);
    for (struct sf_pairing pair = start; sf_pairing_next(&pair);)
        if (!pair.after && !add_as(changes, *pair.before, SF_DELETE, error))
            return false;
    return true;
}

/* The router as it is, but for its routes. */
static struct sf_router *set_stage(const struct planner *planner, struct sf_error *error)
{
    struct sf_config objects = {}, made = {};
    struct sf_router *router = sf_rehearsal_create(error);
    bool is_set =
        router &&
        sf_config_extend(&objects, planner->from, sf_config_first_route(planner->from), error) &&
        sf_config_arrange(&objects, error) && sf_rehearse_all(router, &objects, &made, error);
    sf_config_clear(&objects);
    sf_config_clear(&made);
    if (!is_set)
        sf_router_destroy(router);
    return is_set ? router : NULL;
}

/* Finds the order by trying. What is old goes before the routes change only if it is in the way.
 * Changes that fit in no order stay in `making`. */
static bool order_changes(struct planner *planner, struct sf_error *error)
{
    struct sf_config *changes = &planner->plan->changes;
    if (planner->clearing.count + planner->making.count + planner->breaking.count == 0)
        return add_routes(planner, error);
    struct sf_router *router = set_stage(planner, error);
    bool ordered = router && sf_rehearse_all(router, &planner->clearing, changes, error) &&
                   planner->clearing.count == 0 &&
                   sf_rehearse_all(router, &planner->making, changes, error);
    for (size_t before = SIZE_MAX;
         ordered && planner->making.count > 0 && changes->count != before;) {
        before = changes->count;
        ordered = sf_rehearse_all(router, &planner->breaking, changes, error) &&
                  sf_rehearse_all(router, &planner->making, changes, error);
    }
    if (ordered && planner->making.count == 0)
        ordered = add_routes(planner, error) &&
                  sf_rehearse_all(router, &planner->breaking, changes, error) &&
                  planner->breaking.count == 0;
    sf_router_destroy(router);
    return ordered;
}

/* Two ports that swap their twins, say, wait for each other for ever. Keeps the error if no port is
 * to blame. */
static bool replace_a_stuck_port(struct planner *planner, struct sf_error *error)
{
    SF_FOR_EACH_STATEMENT(stuck, &planner->making)
        if (stuck->kind == SF_PORT_OBJECT && stuck->verb == SF_CHANGE)
            return sf_config_add(&planner->replaced, stuck, error);
    return false;
}

bool sf_config_plan(const struct sf_config *from, const struct sf_config *to,
                    struct sf_config_plan *plan, struct sf_error *error)
{
    struct planner planner = {.from = from, .to = to, .plan = plan};
    bool planned = sf_command_text_open(&planner.scratch, error);
    while (planned) {
        planned = find_replaced(&planner, error) && list_changes(&planner, error) &&
                  order_changes(&planner, error);
        if (planner.making.count == 0)
            break;
        planned = planned && replace_a_stuck_port(&planner, error);
    }
    sf_command_text_close(&planner.scratch);
    sf_config_clear(&planner.replaced);
    sf_config_clear(&planner.clearing);
    sf_config_clear(&planner.making);
    sf_config_clear(&planner.breaking);
    return planned;
}

void sf_config_plan_clear(struct sf_config_plan *plan)
{
    sf_config_clear(&plan->changes);
    sf_config_clear(&plan->interrupted);
}
