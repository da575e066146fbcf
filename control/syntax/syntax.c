#include "control/syntax/syntax.h"

#include <string.h>
#include <strings.h>

#include "control/syntax/port_attributes.h"

#define ROUTE_FORMS                                                                 \
    "  PREFIX PORT\n"                                                               \
    "  PREFIX [via GATEWAY] [dev PORT] [metric N]\n"                                \
    "  PREFIX [metric N] nexthop [via GATEWAY] [dev PORT] [weight N] nexthop ...\n" \
    "  PREFIX nexthop-vrf NAME [metric N]\n"                                        \
    "  blackhole|unreachable|prohibit PREFIX [metric N]\n"                          \
    "PREFIX may be one address, or default. The lowest metric wins.\n"              \
    "In a VRF, a route may leak by naming a port of another, or with nexthop-vrf its table.\n"

const struct sf_command sf_commands[SF_COMMAND_COUNT] = {
    [SF_ROUTE_ADD_COMMAND] = {"route", "add", "ROUTE [vrf NAME]", "add a route",
                              "Refused if the prefix has a route with that metric. ROUTE is one "
                              "of:\n" ROUTE_FORMS,
                              .changes = true},
    [SF_ROUTE_REPLACE_COMMAND] = {"route", "replace", "ROUTE [vrf NAME]",
                                  "add a route, or change it", "ROUTE is one of:\n" ROUTE_FORMS,
                                  .changes = true},
    [SF_ROUTE_DEL_COMMAND] = {"route", "del", "ROUTE [vrf NAME]", "delete a route",
                              "A prefix is enough; whatever else is given must match.\n",
                              .changes = true},
    [SF_ROUTE_GET_COMMAND] =
        {"route", "get",
         "ADDRESS [vrf NAME] [from SOURCE] [iif PORT] [proto P] [sport N] [dport N]",
         "explain where a packet would go",
         "Gives the matched prefix, next hops, neighbour states and ports.\n"
         "Given more than the address and VRF, it also tells the very path, bond member or drop\n"
         "that such a packet would get.\n",
         .changes = false},
    [SF_ROUTE_SHOW_COMMAND] = {"route", "show", "[PREFIX] [vrf NAME]", "list the routes",
                               "With PREFIX, only those within it. `route load` reads the list.\n",
                               .changes = false},
    [SF_ROUTE_LOAD_COMMAND] =
        {"route", "load", "FILE [replace] [spread N] [vrf NAME]",
         "add a file's routes, all or nothing",
         "With replace, they take the place of all static routes in one "
         "step.\nspread deals routes without a port over the ports named 0 "
         "to N-1.\nWithout vrf, the tables and VRFs that the file names go to ours.\n",
         .changes = true, .takes_file = true},
    [SF_ROUTE_FLUSH_COMMAND] = {"route", "flush", "[vrf NAME]", "delete all static routes",
                                "Connected routes and those followed from the kernel stay.\n",
                                .changes = true},
    [SF_MROUTE_ADD_COMMAND] =
        {"mroute", "add", "GROUP [from SOURCE] iif PORT oif PORT... [vrf NAME]",
         "forward a multicast stream",
         "What comes in by iif is copied to each oif, and to the ports that have joined.\n"
         "Without from, it serves every source that has no mroute of its own.\n",
         .changes = true},
    [SF_MROUTE_REPLACE_COMMAND] = {"mroute", "replace",
                                   "GROUP [from SOURCE] iif PORT oif PORT... [vrf NAME]",
                                   "add a multicast route, or change it",
                                   "It switches between two packets, and keeps its counters.\n",
                                   .changes = true},
    [SF_MROUTE_DEL_COMMAND] = {"mroute", "del",
                               "GROUP [from SOURCE] [iif PORT] [oif PORT...] [vrf NAME]",
                               "delete a multicast route",
                               "Any ports that are given must match. Ports that have joined still "
                               "get the stream.\n",
                               .changes = true},
    [SF_MROUTE_SHOW_COMMAND] =
        {"mroute", "show", "[GROUP [from SOURCE]] [vrf NAME]", "list the multicast streams",
         "Static, joined or the kernel's, each with its ports and counters.\n", .changes = false},
    [SF_VRF_ADD_COMMAND] = {"vrf", "add", "NAME [table N] [fall-through on|off]",
                            "make a separate route table",
                            "It routes what comes in by the ports that are added with `vrf NAME`.\n"
                            "table copies the routes of that Linux table into it.\n",
                            .changes = true},
    [SF_VRF_SET_COMMAND] =
        {"vrf", "set", "NAME fall-through on|off", "change a VRF, or default",
         "With fall-through on, a prefix whose paths have all failed gives way to the\n"
         "next shorter prefix that is usable.\n",
         .changes = true},
    [SF_VRF_DEL_COMMAND] = {"vrf", "del", "NAME", "delete a VRF",
                            "Its routes go with it. Delete its ports first.\n", .changes = true},
    [SF_VRF_SHOW_COMMAND] = {"vrf", "show", "", "list the VRFs", "", .changes = false},
    [SF_PORT_ADD_COMMAND] =
        {"port", "add",
         "NAME {DEVICE | link PORT vlan N | bond DEVICE DEVICE... [mode MODE]} [SETTING...]",
         "open a device or a bond, or a VLAN on a port",
         "DEVICE is a PCI address such as 0000:3b:00.0, or a virtual device "
         "such as\nnet_af_packet0,iface=eth0. A bond's MODE is lacp, the default, or "
         "active-backup.\n"
         "SETTING is one of:\n",
         .changes = true, .takes_port_attributes = true},
    [SF_PORT_SET_COMMAND] =
        {"port", "set",
         "NAME [bond DEVICE DEVICE...] [add-member DEVICE] [del-member DEVICE] [SETTING...]",
         "change a port, or a bond's members",
         "It keeps its addresses, neighbours, routes, VLANs and counters. A new MTU or\n"
         "MAC address restarts its device. SETTING is one of:\n",
         .changes = true, .takes_port_attributes = true},
    [SF_PORT_DEL_COMMAND] = {"port", "del", "NAME", "close a port",
                             "Its addresses, neighbours and routes go with it.\n", .changes = true},
    [SF_PORT_SHOW_COMMAND] = {"port", "show", "[NAME]", "list the ports, or describe one", "",
                              .changes = false},
    [SF_ADDR_ADD_COMMAND] = {"addr", "add", "ADDRESS/LENGTH dev PORT", "give a port an address",
                             "Also adds the route to its network.\n", .changes = true},
    [SF_ADDR_DEL_COMMAND] = {"addr", "del", "ADDRESS/LENGTH dev PORT", "take an address away", "",
                             .changes = true},
    [SF_ADDR_SHOW_COMMAND] = {"addr", "show", "", "list the addresses", "", .changes = false},
    [SF_NEIGH_ADD_COMMAND] = {"neigh", "add", "ADDRESS lladdr MAC dev PORT",
                              "set a static neighbour", "Replaces whatever was known of it.\n",
                              .changes = true},
    [SF_NEIGH_DEL_COMMAND] = {"neigh", "del", "ADDRESS dev PORT", "forget a neighbour",
                              "Routes through it stay.\n", .changes = true},
    [SF_NEIGH_FLUSH_COMMAND] =
        {"neigh", "flush", "[dev PORT]", "forget the learnt neighbours",
         "Static ones stay. Gateways are asked for afresh, and carry traffic meanwhile.\n",
         .changes = false},
    [SF_NEIGH_SHOW_COMMAND] = {"neigh", "show", "", "list the neighbours", "", .changes = false},
    [SF_SFLOW_SET_COMMAND] =
        {"sflow", "set", "collector ADDRESS:PORT rate N [interval TIME] [agent ADDRESS]",
         "send one packet in N, and counters, to a collector",
         "Replaces all earlier settings. Write an IPv6 collector as [2001:db8::1]:6343.\n"
         "Each port's counters are sent every 20s, or every interval. agent is the address\n"
         "by which the collector knows this router; by default, the datagrams' source.\n",
         .changes = true},
    [SF_SFLOW_DEL_COMMAND] = {"sflow", "del", "", "stop sending sFlow", "", .changes = true},
    [SF_SFLOW_SHOW_COMMAND] = {"sflow", "show", "", "what was sent, and each port's ifIndex", "",
                               .changes = false},
    [SF_IGMP_SHOW_COMMAND] = {"igmp", "show", "", "list the ports that have multicast on",
                              "Gives their IGMP and MLD queriers, and what they have refused.\n",
                              .changes = false},
    [SF_IGMP_GROUPS_COMMAND] = {"igmp", "groups", "[PORT]", "list what hosts have joined",
                                "By IGMP or MLD. The source * is any that is not listed.\n",
                                .changes = false},
    [SF_CONFIG_SHOW_COMMAND] = {"config", "show", "", "print the running configuration",
                                "As a file that starts the same router.\n", .changes = false},
    [SF_CONFIG_DIFF_COMMAND] = {"config", "diff", "FILE", "list what `config apply` would do",
                                "Also names the ports that it would interrupt.\n",
                                .takes_file = true, .takes_configuration = true},
    [SF_CONFIG_APPLY_COMMAND] =
        {"config", "apply", "FILE [confirm TIME]", "make the router equal a file, all or nothing",
         "With confirm, that is undone unless `config confirm` comes within TIME, such as\n"
         "30s or 5min. It is also undone if the router restarts before then.\n",
         .takes_file = true, .takes_configuration = true},
    [SF_CONFIG_CONFIRM_COMMAND] = {"config", "confirm", "", "keep an apply that waits for this", "",
                                   .changes = false},
    [SF_CONFIG_ROLLBACK_COMMAND] = {"config", "rollback", "",
                                    "go back to before the last apply or reload",
                                    "Changes made since then are undone too.\n", .changes = false},
    [SF_CONFIG_RELOAD_COMMAND] =
        {"config", "reload", "", "take in the edits to the daemon's own file",
         "What was not edited keeps any change made over the socket. SIGHUP does the same.\n",
         .changes = false},
    [SF_STATS_CLEAR_COMMAND] = {"stats", "clear", "", "start `stats` and `latency` from zero",
                                "The metrics are not cleared.\n", .changes = false},
    [SF_STATS_COMMAND] = {"stats", NULL, "",
                          "packets, bytes and drops by port, and the tables' size", "",
                          .changes = false},
    [SF_LATENCY_COMMAND] = {"latency", NULL, "",
                            "packet times and workers' load, against the budget", "",
                            .changes = false},
    [SF_TOP_COMMAND] = {"top", NULL, "[interval TIME] [count N]", "show rates by port, live",
                        "The busiest port comes first. It prints every second, or every interval,\n"
                        "and ends at Ctrl-C or after N times.\n",
                        .changes = false},
    [SF_MONITOR_COMMAND] =
        {"monitor", NULL, "[routes] [count N]", "print changes as they happen",
         "Of links, neighbours, failover, bonds and the configuration, and with routes of\n"
         "those too. It ends at Ctrl-C, or after N events.\n",
         .streams = true},
    [SF_TRACE_COMMAND] = {"trace", NULL, "PORT|any [count N] [filter EXPR]",
                          "tell what becomes of each packet that arrives",
                          "Prints a line for each, with its verdict, route, next hop and port.\n"
                          "EXPR is a tcpdump filter, such as: host 192.0.2.7 and port 443\n",
                          .streams = true},
    [SF_CAPTURE_COMMAND] =
        {"capture", NULL, "PORT|any [count N] [snaplen N] [filter EXPR]",
         "write the packets of both directions as pcapng",
         "For Wireshark, `tcpdump -r -` or `sunflower replay`. Each packet's verdict is its\n"
         "comment. EXPR is a tcpdump filter, and snaplen keeps only each frame's first N bytes.\n",
         .streams = true, .is_binary = true},
    [SF_REPLAY_COMMAND] =
        {"replay", NULL,
         "TRACE [budget TIME|none] [passes N] [rate PPS|trace] [count-waiting] "
         "[find-rate] [strict] [ignore-checksums] [decap] [vrf NAME]",
         "time a capture on the live tables and workers",
         "Nothing is sent on a port, and no counter or neighbour changes.\n"
         "count-waiting judges each packet from its arrival at the rate given;\n"
         "find-rate searches for the highest such rate. Live traffic goes first.\n",
         .takes_file = true},
    [SF_RESTART_COMMAND] =
        {"restart", NULL, "", "start again from the installed program, keeping the twins",
         "It is refused unless that program accepts the configuration and the saved state.\n"
         "Forwarding pauses. Without --state, changes made over the socket are lost.\n",
         .changes = false},
    [SF_VERSION_COMMAND] = {"version", NULL, "", "the daemon's version and its protocol's", "",
                            .changes = false},
    [SF_HELP_COMMAND] = {"help", NULL, "[COMMAND]", "list the commands, or explain one", "",
                         .changes = false},
};

#define END_OF_COMMANDS (sf_commands + SF_COMMAND_COUNT)

static bool has_verb(const struct sf_command *command, const char *word)
{
    return strcasecmp(command->verb, strcasecmp(word, "delete") == 0 ? "del" : word) == 0;
}

const struct sf_command *sf_command_find(char *const *words, unsigned count, unsigned *used,
                                         struct sf_error *error)
{
    bool noun_known = false;
    for (const struct sf_command *command = sf_commands; command < END_OF_COMMANDS; command++) {
        if (strcasecmp(command->noun, words[0]) != 0)
            continue;
        noun_known = true;
        *used = command->verb && count > 1 ? 2 : 1;
        if (!command->verb || has_verb(command, count > 1 ? words[1] : "show"))
            return command;
    }
    if (noun_known)
        sf_error_set_as(error, SF_UNKNOWN_COMMAND,
                        "there is no command \"%s %.40s\"; see `help %s`", words[0], words[1],
                        words[0]);
    else
        sf_error_set_as(error, SF_UNKNOWN_COMMAND, "there is no command \"%.40s\"; see `help`",
                        words[0]);
    return NULL;
}

struct name {
    char text[16];
};

static struct name name_of(const struct sf_command *command)
{
    struct name name;
    snprintf(name.text, sizeof(name.text), "%s%s%s", command->noun, command->verb ? " " : "",
             command->verb ? command->verb : "");
    return name;
}

bool sf_fail_usage(const struct sf_command *command, struct sf_error *error)
{
    return sf_fail(error, "usage: %s%s%s", name_of(command).text, *command->arguments ? " " : "",
                   command->arguments);
}

static void explain(const struct sf_command *command, bool is_first, FILE *out)
{
    fprintf(out, "%s%s %s\n    %s\n%s", is_first ? "" : "\n", name_of(command).text,
            command->arguments, command->summary, command->details);
    if (command->takes_port_attributes)
        sf_port_attributes_help(out);
}

bool sf_help_print(char *const *words, unsigned count, FILE *out, struct sf_error *error)
{
    unsigned used, printed = 0;
    if (count > 0 && !sf_command_find(words, count, &used, error))
        return false;
    for (const struct sf_command *command = sf_commands; command < END_OF_COMMANDS; command++) {
        if (count == 0)
            fprintf(out, "  %-17s%s\n", name_of(command).text, command->summary);
        else if (strcasecmp(command->noun, words[0]) == 0 &&
                 (count == 1 || !command->verb || has_verb(command, words[1])))
            explain(command, printed++ == 0, out);
    }
    return true;
}
