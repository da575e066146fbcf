/* A shell script of `ip route` and `ip address` commands. Nothing is run: the table is what Linux
 * would have after them. A line whose effect only a shell could tell is refused. */
#include "control/route_files/address.h"
#include "control/route_files/formats/formats.h"
#include "control/route_files/formats/linux.h"
#include "control/route_files/formats/shell_words.h"

#define IPV6_DEFAULT_METRIC 1024

struct command {
    char **word; /* the next; NULL follows the last */
    unsigned family;
};

/* As iproute2 matches: any start of the name will do. */
static bool abbreviates(const char *word, const char *name)
{
    return word && *word && strncasecmp(word, name, strlen(word)) == 0;
}

static const char *program_of(const char *word)
{
    const char *slash = strrchr(word, '/');
    return slash ? slash + 1 : word;
}

static bool find_verb(const char *word, enum sf_collect *how)
{
    static const struct {
        const char *name;
        enum sf_collect how;
    } verbs[] = {{"add", SF_ADD},         {"change", SF_AMEND},  {"replace", SF_REPLACE},
                 {"prepend", SF_PREPEND}, {"append", SF_APPEND}, {"delete", SF_DELETE_ROUTE}};
    for (size_t i = 0; i < sizeof(verbs) / sizeof(verbs[0]); i++) {
        *how = verbs[i].how;
        if (abbreviates(word, verbs[i].name))
            return true;
    }
    return false;
}

static enum sf_likeness recognise(struct sf_line line, bool suspected)
{
    (void)suspected;
    enum sf_collect how;
    for (; !sf_line_ended(&line); line.word++) {
        const char *const *word = line.word;
        if (sf_word_is(*word, "route") && find_verb(word[1], &how) &&
            sf_word_in(word[2], "-net -host"))
            return SF_SURELY;
        if (!sf_word_is(program_of(*word++), "ip"))
            continue;
        while (**word == '-' || sf_word_in(*word, "inet inet6"))
            word++;
        if (abbreviates(word[0], "route") && find_verb(word[1], &how) && *word[2])
            return SF_SURELY;
    }
    return SF_UNLIKE;
}

static bool takes(struct command *command, const char *keywords)
{
    bool found = *command->word && sf_word_in(*command->word, keywords);
    command->word += found;
    return found;
}

static bool settle_family(struct sf_reader *reader, unsigned family)
{
    struct sf_route *route = &reader->route;
    if (family && route->family_assumed)
        route->prefix.address.family = (uint8_t)family;
    route->family_assumed = false;
    return !family || family == route->prefix.address.family ||
           sf_fail(reader->error, "the command is for IPv%u, but its route is not", family);
}

static bool change_route(struct sf_reader *reader, struct command *command, enum sf_collect how)
{
    struct sf_route *route = &reader->route;
    takes(command, "to -net -host");
    unsigned count = 0;
    while (command->word[count])
        count++;
    if (!sf_linux_parse(reader, command->word, &count) || !settle_family(reader, command->family))
        return false;

    if (how != SF_DELETE_ROUTE && route->kind == SF_ROUTE_UNICAST && route->path_count == 0)
        return sf_fail(reader->error, "the route needs \"via GATEWAY\" or \"dev PORT\"");
    if (route->prefix.address.family == SF_IPV6 && how != SF_DELETE_ROUTE) {
        route->metric = route->metric ?: IPV6_DEFAULT_METRIC;
        /* IPv6 has no front of the queue, and routes through gateways become one. */
        if (how == SF_APPEND || how == SF_PREPEND)
            how = route->path_count && route->paths[0].gateway.family ? SF_JOIN : SF_APPEND;
    }
    return sf_collection_change(reader->collection, how, route, reader->line.number, reader->error);
}

static bool add_address(struct sf_reader *reader, struct command *command)
{
    const char *text = NULL, *port = NULL;
    while (*command->word) {
        if (takes(command, "peer noprefixroute metric"))
            return sf_reader_refuse_word(reader, command->word[-1]);
        if (takes(command, "dev") && *command->word)
            port = *command->word;
        else if (!text && *command->word && sf_looks_like_address(*command->word))
            text = *command->word;
        command->word += *command->word != NULL;
    }
    struct sf_prefix address;
    if (!text || !port)
        return sf_fail(reader->error, "expected: ip address add ADDRESS/LENGTH dev PORT");
    return sf_parse_port_address(text, &address, reader->error) &&
           sf_collection_add_address(reader->collection, &address, port,
                                     sf_interfaces_table(&reader->collection->interfaces, port),
                                     reader->line.number, reader->error);
}

/* Only VRFs matter: `add NAME type vrf`, and `set PORT master NAME` or `vrf NAME`. A VRF's device
 * is in that VRF, which tells it from a master that is a bridge. */
static bool change_link(struct sf_reader *reader, struct command *command)
{
    struct sf_interfaces *interfaces = &reader->collection->interfaces;
    takes(command, "dev name");
    const char *link = *command->word;
    for (char **word = command->word + (link != NULL); word[0] && word[1]; word++) {
        const char *vrf = NULL;
        if (sf_word_is(word[0], "type") && sf_word_is(word[1], "vrf"))
            vrf = link;
        else if (sf_word_is(word[0], "vrf"))
            vrf = word[1];
        else if (sf_word_is(word[0], "master"))
            vrf = strcmp(sf_interfaces_table(interfaces, word[1]), word[1]) == 0 ? word[1] : "";
        if (vrf)
            return sf_interfaces_set_table(interfaces, link, vrf, reader->error);
    }
    return true;
}

static bool run_ip(struct sf_reader *reader, struct command *command)
{
    while (*command->word && (**command->word == '-' || sf_word_in(*command->word, "inet inet6"))) {
        if (takes(command, "-4 inet"))
            command->family = SF_IPV4;
        else if (takes(command, "-6 inet6"))
            command->family = SF_IPV6;
        else if (!takes(command, "-f -family -force -c -color -d -details -o -s -br -brief"))
            return sf_reader_refuse_word(reader, *command->word);
    }

    const char *object = *command->word, *verb = object ? command->word[1] : NULL;
    bool of_routes = abbreviates(object, "route");
    if (verb && abbreviates(object, "link")) {
        command->word += 2;
        return change_link(reader, command);
    }
    if (!of_routes && !abbreviates(object, "address"))
        return !verb || !sf_word_is(verb, "exec") || sf_reader_refuse_word(reader, object);
    if (!verb || abbreviates(verb, "show") || abbreviates(verb, "list") || abbreviates(verb, "get"))
        return true;
    command->word += 2;
    if (abbreviates(verb, "flush") && (reader->collection->count == 0 || takes(command, "cache")))
        return true;

    enum sf_collect how;
    if (!find_verb(verb, &how) || (!of_routes && how == SF_DELETE_ROUTE))
        return sf_fail(reader->error,
                       "\"%.20s %.20s\" is not followed; run the script, and save `ip route`",
                       object, verb);
    return of_routes ? change_route(reader, command, how) : add_address(reader, command);
}

static bool run(struct sf_reader *reader, struct sf_shell_command *words)
{
    struct command command = {.word = words->words};
    sf_reader_enter(reader, "");
    while (takes(&command, "sudo doas") || (*command.word && strchr(*command.word, '=')))
        command.word += *command.word && strchr(*command.word, '=');
    if (!*command.word)
        return true;

    const char *program = program_of(*command.word++);
    bool is_ip = sf_word_is(program, "ip");
    if (!is_ip && !sf_word_is(program, "route"))
        return reader->line.typed ||
               sf_word_in(program, "set export echo printf true : exit sleep sysctl modprobe "
                                   "ethtool iptables ip6tables nft tc logger ping") ||
               sf_fail(reader->error,
                       "it is unclear what \"%.40s\" does to the routes; run the script, and save "
                       "`ip route`",
                       program);
    if (words->needs_shell)
        return sf_fail(reader->error, "only a shell can tell what this command does; run the "
                                      "script, and save `ip route`");
    if (is_ip)
        return run_ip(reader, &command);

    /* net-tools' `route add` puts a route in front. */
    command.family = takes(&command, "-6") ? SF_IPV6 : 0;
    if (takes(&command, "add"))
        return change_route(reader, &command, SF_PREPEND);
    return takes(&command, "del") ? change_route(reader, &command, SF_DELETE_ROUTE)
                                  : takes(&command, "-n") || !*command.word ||
                                        sf_reader_refuse_word(reader, *command.word);
}

static bool read_line(struct sf_reader *reader, void *state)
{
    struct sf_shell_command *command = state;
    reader->collection->of_linux = true;
    char *rest = reader->line.text;
    for (size_t length; (length = strlen(sf_trim(rest))) > 0 && rest[length - 1] == '\\';) {
        rest[length - 1] = ' ';
        if (sf_lines_extend(&reader->lines, reader->error) < 0)
            return false;
    }

    for (bool conditional = false; *rest; conditional = command->next_is_conditional) {
        if (!sf_shell_take_command(&rest, command, reader->error))
            return false;
        command->needs_shell |= conditional;
        if (!run(reader, command))
            return false;
    }
    return true;
}

const struct sf_format sf_shell_format = {
    recognise,       .read_line = read_line, .state_size = sizeof(struct sf_shell_command),
    .unsplit = true, .of_commands = true,    .collects = true};
