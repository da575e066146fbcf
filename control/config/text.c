#include "control/config/text.h"

#include "control/commands/handlers.h"
#include "control/commands/port_words.h"
#include "control/commands/sflow_words.h"
#include "control/route_files/address.h"

static_assert(SF_VRF_NAME_SIZE == SF_PORT_NAME_SIZE, "a need has room for either name");

bool sf_command_text_open(struct sf_command_text *command, struct sf_error *error)
{
    command->out = fmemopen(command->text, sizeof(command->text), "w");
    return command->out || sf_fail_memory(error);
}

void sf_command_text_close(struct sf_command_text *command)
{
    if (command->out)
        fclose(command->out);
    command->out = NULL;
}

char *sf_command_text_take(struct sf_command_text *command)
{
    fputc('\0', command->out);
    fseek(command->out, 0, SEEK_SET);
    command->text[SF_MAX_COMMAND] = '\0';
    return command->text;
}

static void print_route_line(const struct sf_statement *statement, FILE *out)
{
    const char *mark = strchr(statement->value, SF_ANY_PREFIX);
    fwrite(statement->value, 1, mark - statement->value, out);
    fputs(sf_prefix_text(&statement->prefix).text, out);
    fputs(mark + 1, out);
}

static void print_mroute(const struct sf_statement *statement, const char *verb, FILE *out)
{
    char vrf[SF_VRF_NAME_SIZE];
    const char *source = strchrnul(statement->name, ' ');
    snprintf(vrf, sizeof(vrf), "%.*s", (int)(source - statement->name), statement->name);
    fprintf(out, "mroute %s %s%s", verb, sf_address_text(&statement->prefix.address).text, source);
    if (statement->verb < SF_DELETE)
        fprintf(out, " %s", statement->value);
    sf_print_vrf_clause(out, vrf);
}

static void print_deletion(const struct sf_statement *statement, FILE *out)
{
    switch (statement->kind) {
    case SF_VRF_OBJECT:
        fprintf(out, "vrf del %s", statement->name);
        break;
    case SF_PORT_OBJECT:
        fprintf(out, "port del %s", statement->name);
        break;
    case SF_ADDRESS_OBJECT:
        sf_print_address(out, "del", &statement->prefix, statement->name);
        break;
    case SF_NEIGHBOR_OBJECT:
        sf_print_neighbor(out, &statement->prefix.address, NULL, statement->name);
        break;
    case SF_SFLOW_OBJECT:
        sf_print_sflow(out, &(struct sf_sflow_settings){});
        break;
    case SF_ROUTE_OBJECT:
        sf_print_route_deletion(out, statement->name, &statement->prefix, statement->metric);
        break;
    case SF_MROUTE_OBJECT:
        print_mroute(statement, "del", out);
        break;
    }
}

void sf_statement_print(const struct sf_statement *statement, FILE *out)
{
    if (statement->verb >= SF_DELETE) {
        print_deletion(statement, out);
    } else if (statement->kind == SF_ROUTE_OBJECT) {
        fputs(statement->verb == SF_ADD ? "route add " : "route replace ", out);
        print_route_line(statement, out);
        sf_print_vrf_clause(out, statement->name);
    } else if (statement->kind == SF_MROUTE_OBJECT) {
        print_mroute(statement, statement->verb == SF_ADD ? "add" : "replace", out);
    } else {
        fputs(statement->value, out);
    }
}

struct sf_statement_text sf_statement_text(const struct sf_statement *statement)
{
    struct sf_statement_text line = {};
    FILE *out = fmemopen(line.text, sizeof(line.text) - 1, "w");
    if (out) {
        sf_statement_print(statement, out);
        fclose(out);
    }
    return line;
}

const char *sf_route_value(struct sf_route *route, struct sf_command_text *scratch)
{
    const char *everything = route->prefix.address.family == SF_IPV4 ? "0.0.0.0/0" : "::/0";
    route->prefix = (struct sf_prefix){.address.family = route->prefix.address.family};
    route->has_metric = false;
    sf_route_print(route, scratch->out);
    char *value = sf_command_text_take(scratch), *mark = strstr(value, everything);
    const char *rest = mark + strlen(everything);
    *mark = SF_ANY_PREFIX;
    memmove(mark + 1, rest, strlen(rest) + 1);
    return value;
}

void sf_state_mroute(const struct sf_mroute_request *mroute, struct sf_statement *statement,
                     struct sf_command_text *scratch)
{
    fputs(mroute->vrf, scratch->out);
    if (mroute->source.family)
        fprintf(scratch->out, " from %s", sf_address_text(&mroute->source).text);
    fputc('\0', scratch->out);
    sf_mroute_print_ports(mroute, scratch->out);
    statement->prefix = (struct sf_prefix){.address = mroute->group};
    statement->name = sf_command_text_take(scratch);
    statement->value = strchr(statement->name, '\0') + 1;
}

/* Each of these fills in a statement, whose name may point into the request's line. */

static bool state_vrf(const struct sf_request *request, struct sf_statement *statement,
                      struct sf_command_text *scratch, struct sf_error *error)
{
    struct sf_vrf_request vrf;
    if (!sf_parse_vrf(request, &vrf, error))
        return false;
    sf_print_vrf(scratch->out, &vrf);
    statement->value = sf_command_text_take(scratch);
    return true;
}

static bool state_port(const struct sf_request *request, struct sf_statement *statement,
                       struct sf_command_text *scratch, struct sf_error *error)
{
    struct sf_port_request port;
    if (!sf_parse_port(request, &port, error))
        return false;
    sf_print_port(scratch->out, &port);
    statement->value = sf_command_text_take(scratch);
    return true;
}

static bool state_address(const struct sf_request *request, struct sf_statement *statement,
                          struct sf_command_text *scratch, struct sf_error *error)
{
    struct sf_keyword given[] = {{"dev", .required = true}, {0}};
    if (!sf_take_keywords(request, 1, given, error) ||
        !sf_parse_port_address(request->arguments[0], &statement->prefix, error))
        return false;
    statement->name = given[0].value;
    sf_print_address(scratch->out, "add", &statement->prefix, statement->name);
    statement->value = sf_command_text_take(scratch);
    return true;
}

static bool state_neighbor(const struct sf_request *request, struct sf_statement *statement,
                           struct sf_command_text *scratch, struct sf_error *error)
{
    bool adds = statement->verb < SF_DELETE;
    struct sf_keyword given[] = {{"dev", .required = true}, {"lladdr", .required = adds}, {0}};
    uint8_t mac[SF_MAC_SIZE] = {};
    if (!sf_take_keywords(request, 1, given, error) ||
        !sf_parse_address(request->arguments[0], &statement->prefix.address, error) ||
        (adds && !sf_parse_mac(given[1].value, mac, error)))
        return false;
    statement->name = given[0].value;
    sf_print_neighbor(scratch->out, &statement->prefix.address, mac, statement->name);
    statement->value = sf_command_text_take(scratch);
    return true;
}

static bool state_sflow(const struct sf_request *request, struct sf_statement *statement,
                        struct sf_command_text *scratch, struct sf_error *error)
{
    struct sf_sflow_settings settings;
    if (!sf_parse_sflow(request, &settings, error))
        return false;
    statement->name = "";
    sf_print_sflow(scratch->out, &settings);
    statement->value = sf_command_text_take(scratch);
    return true;
}

static bool state_flush(const struct sf_request *request, struct sf_statement *statement,
                        struct sf_command_text *, struct sf_error *error)
{
    struct sf_keyword given[] = {{.name = "vrf"}, {0}};
    bool taken = sf_take_keywords(request, 0, given, error);
    statement->name = given[0].value ? given[0].value : SF_DEFAULT_VRF;
    return taken;
}

static bool state_route(const struct sf_request *request, struct sf_statement *statement,
                        struct sf_command_text *scratch, struct sf_error *error)
{
    struct sf_route route;
    if (!sf_route_parse(request->arguments, request->count, &route, error))
        return false;
    statement->name = SF_DEFAULT_VRF;
    for (unsigned i = 0; *route.table && i < request->count; i++)
        if (strcmp(request->arguments[i], route.table) == 0)
            statement->name = request->arguments[i];
    statement->prefix = route.prefix;
    statement->metric = route.metric;
    statement->value = statement->verb < SF_DELETE ? sf_route_value(&route, scratch) : NULL;
    return true;
}

static bool state_mroute(const struct sf_request *request, struct sf_statement *statement,
                         struct sf_command_text *scratch, struct sf_error *error)
{
    struct sf_mroute_request mroute;
    if (!sf_parse_mroute(request, &mroute, error))
        return false;
    sf_state_mroute(&mroute, statement, scratch);
    return true;
}

static const struct meaning {
    enum sf_command_id command;
    enum sf_object_kind kind;
    enum sf_verb verb;
    typeof(state_route) *fill; /* NULL if its name is all */
} meanings[] = {
    {SF_ROUTE_ADD_COMMAND, SF_ROUTE_OBJECT, SF_ADD, state_route},
    {SF_ROUTE_REPLACE_COMMAND, SF_ROUTE_OBJECT, SF_ADD, state_route},
    {SF_ROUTE_DEL_COMMAND, SF_ROUTE_OBJECT, SF_DELETE, state_route},
    {SF_ROUTE_FLUSH_COMMAND, SF_ROUTE_OBJECT, SF_PURGE, state_flush},
    {SF_MROUTE_ADD_COMMAND, SF_MROUTE_OBJECT, SF_ADD, state_mroute},
    {SF_MROUTE_DEL_COMMAND, SF_MROUTE_OBJECT, SF_DELETE, state_mroute},
    {SF_NEIGH_ADD_COMMAND, SF_NEIGHBOR_OBJECT, SF_ADD, state_neighbor},
    {SF_NEIGH_DEL_COMMAND, SF_NEIGHBOR_OBJECT, SF_DELETE, state_neighbor},
    {SF_SFLOW_SET_COMMAND, SF_SFLOW_OBJECT, SF_ADD, state_sflow},
    {SF_SFLOW_DEL_COMMAND, SF_SFLOW_OBJECT, SF_DELETE, NULL},
    {SF_ADDR_ADD_COMMAND, SF_ADDRESS_OBJECT, SF_ADD, state_address},
    {SF_ADDR_DEL_COMMAND, SF_ADDRESS_OBJECT, SF_DELETE, state_address},
    {SF_PORT_ADD_COMMAND, SF_PORT_OBJECT, SF_ADD, state_port},
    {SF_PORT_DEL_COMMAND, SF_PORT_OBJECT, SF_PURGE, NULL},
    {SF_VRF_ADD_COMMAND, SF_VRF_OBJECT, SF_ADD, state_vrf},
    {SF_VRF_SET_COMMAND, SF_VRF_OBJECT, SF_ADD, state_vrf},
    {SF_VRF_DEL_COMMAND, SF_VRF_OBJECT, SF_PURGE, NULL},
};

/* Most lines of a full table are an earlier one with another prefix, and need no more parsing. */
static bool is_known_route(struct sf_config *config, const char *line,
                           struct sf_statement *statement, struct sf_error *error)
{
    static const char start[] = "route add ", in_vrf[] = " vrf ";
    char copy[256];
    if (strncmp(line, start, strlen(start)) != 0 || strlen(line) >= sizeof(copy) ||
        strstr(line, " metric "))
        return false;
    char *rest = strchr(memcpy(copy, line + strlen(start), strlen(line) - strlen(start) + 1), ' ');
    if (!rest)
        return false;
    *rest = '\0';
    if (!sf_parse_prefix(copy, &statement->prefix, error))
        return false;
    rest[-1] = SF_ANY_PREFIX;
    rest[0] = ' ';
    char *vrf = strstr(rest, in_vrf);
    if (vrf)
        *vrf = '\0';
    statement->kind = SF_ROUTE_OBJECT;
    statement->name = sf_config_known_text(config, vrf ? vrf + strlen(in_vrf) : SF_DEFAULT_VRF);
    statement->value = sf_config_known_text(config, rest - 1);
    return statement->name && statement->value;
}

bool sf_config_add_command(struct sf_config *config, char *line, struct sf_statement model,
                           struct sf_command_text *scratch, struct sf_error *error)
{
    struct sf_statement route = model;
    if (is_known_route(config, line, &route, error))
        return sf_config_add(config, &route, error);
    struct sf_request request;
    sf_request_init(&request, NULL, model.origin);
    if (!sf_request_parse(&request, line, error))
        return false;
    for (const struct meaning *meaning = meanings; meaning < meanings + RTE_DIM(meanings);
         meaning++) {
        if (!sf_request_is(&request, meaning->command))
            continue;
        model.kind = meaning->kind;
        model.verb = meaning->verb;
        model.name = request.count > 0 ? request.arguments[0] : "";
        return (!meaning->fill || meaning->fill(&request, &model, scratch, error)) &&
               sf_config_add(config, &model, error);
    }
    return sf_fail(error, "this is not a change that is saved");
}

struct parsed {
    struct sf_request request;
    char line[SF_MAX_COMMAND + 1];
};

static bool parse(const struct sf_statement *statement, struct parsed *parsed,
                  struct sf_error *error)
{
    const char *value = statement->value, *mark = strchr(value, SF_ANY_PREFIX);
    if (statement->kind == SF_ROUTE_OBJECT)
        snprintf(parsed->line, sizeof(parsed->line), "route add %.*s%s%s", (int)(mark - value),
                 value, sf_prefix_text(&statement->prefix).text, mark + 1);
    else if (statement->kind == SF_MROUTE_OBJECT)
        snprintf(parsed->line, sizeof(parsed->line), "mroute add %s vrf %s %s",
                 sf_address_text(&statement->prefix.address).text, statement->name, value);
    else
        snprintf(parsed->line, sizeof(parsed->line), "%s", value);
    sf_request_init(&parsed->request, NULL, statement->origin);
    return sf_request_parse(&parsed->request, parsed->line, error);
}

bool sf_statement_vrf(const struct sf_statement *statement, struct sf_vrf_request *vrf,
                      struct sf_error *error)
{
    struct parsed parsed;
    return parse(statement, &parsed, error) && sf_parse_vrf(&parsed.request, vrf, error);
}

bool sf_statement_port(const struct sf_statement *statement, struct sf_port_request *port,
                       struct sf_error *error)
{
    struct parsed parsed;
    return parse(statement, &parsed, error) && sf_parse_port(&parsed.request, port, error);
}

bool sf_statement_route(const struct sf_statement *statement, struct sf_route *route,
                        struct sf_error *error)
{
    struct parsed parsed;
    return parse(statement, &parsed, error) &&
           sf_route_parse(parsed.request.arguments, parsed.request.count, route, error);
}

bool sf_statement_mroute(const struct sf_statement *statement, struct sf_mroute_request *mroute,
                         struct sf_error *error)
{
    struct parsed parsed;
    return parse(statement, &parsed, error) && sf_parse_mroute(&parsed.request, mroute, error);
}

/* The next port in what is left of a route's or an mroute's value, or NULL. */
static const char *next_port(enum sf_object_kind kind, const char *rest)
{
    static const char device[] = " dev ", iif[] = "iif ", oif[] = " oif ";
    if (kind != SF_MROUTE_OBJECT) {
        const char *found = strstr(rest, device);
        return found ? found + strlen(device) : NULL;
    }
    if (*rest != ' ')
        return *rest ? rest + strlen(iif) : NULL;
    return rest + (strncmp(rest, oif, strlen(oif)) == 0 ? strlen(oif) : 1);
}

bool sf_statement_next_need(const struct sf_statement *statement, struct sf_need *need)
{
    bool is_route = statement->kind >= SF_ROUTE_OBJECT;
    const char *name = statement->name;
    if (!*name) /* it is the router's own */
        return false;
    if (!need->rest) {
        need->kind = is_route ? SF_VRF_OBJECT : SF_PORT_OBJECT;
        need->rest = is_route ? statement->value : "";
    } else if ((name = next_port(statement->kind, need->rest))) {
        need->kind = SF_PORT_OBJECT;
        need->rest = strchrnul(name, ' ');
    } else {
        return false;
    }
    size_t length = RTE_MIN(strcspn(name, " "), sizeof(need->name) - 1);
    *(char *)mempcpy(need->name, name, length) = '\0';
    return true;
}
