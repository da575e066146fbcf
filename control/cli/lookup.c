#include <unistd.h>

#include "control/base/json.h"
#include "control/base/options.h"
#include "control/cli/offline.h"
#include "control/cli/subcommands.h"
#include "control/input/lines.h"
#include "control/route_files/address.h"
#include "control/router/match.h"

static const char help[] =
    "Usage: sunflower lookup [--routes FILE]... [OPTION...] [ADDRESS...]\n"
    "\n"
    "Prints ADDRESS<TAB>PORT for each address, with - for no route or a discard route, and the\n"
    "first path's port for a multipath route. With no addresses, reads one a line from stdin.\n"
    "\n"
    "  --routes FILE   routes, in any supported format; - is stdin\n"
    "  --config FILE   a daemon's configuration; no device is opened\n"
    "  --state DIR     with the changes that the daemon has saved there\n"
    "  --spread N      deal routes that name no port over the ports 0 to N-1\n"
    "  --vrf NAME      look in that VRF, of the configuration or of the routes\n"
    "  --json          print a line of JSON for each, with the matched prefix and its type\n";

struct run {
    struct sf_offline_options offline;
    bool json;
    struct sf_router *router;
    const struct sf_vrf *vrf;
};

static bool take_option(void *context, const char *name, const char *value, struct sf_error *error)
{
    struct run *run = context;
    if (strcmp(name, "json") != 0)
        return sf_offline_option(&run->offline, name, value, error);
    run->json = true;
    return true;
}

/* NULL unless the route forwards. */
static const char *first_port(const struct sf_next_hop *route)
{
    return route && route->key.kind == SF_ROUTE_UNICAST ? sf_next_hop_port(route, 0)->request.name
                                                        : NULL;
}

static json_t *paths_json(const struct sf_next_hop *route)
{
    json_t *paths = json_array();
    SF_FOR_EACH_BIT(i, route ? route->paths_in_use : 0) {
        const struct sf_interface *port = sf_next_hop_port(route, i);
        const struct sf_next_hop_path *path = &route->key.paths[i];
        struct sf_short_text gateway = sf_address_text(&path->gateway);
        paths = sf_json_appended(
            paths, json_pack("{s:s, s:s?, s:i, s:s}", "port", port->request.name, "gateway",
                             path->gateway.family ? gateway.text : NULL, "weight", path->weight,
                             "link", sf_port_is_up(port->shared) ? "up" : "down"));
    }
    return paths;
}

static bool print_json(const struct run *run, const struct sf_address *address,
                       struct sf_error *error)
{
    struct sf_match match = sf_router_match(run->router, run->vrf, address);
    const struct sf_next_hop *route = match.route;
    struct sf_short_text prefix = route ? sf_prefix_text(&match.prefix) : (struct sf_short_text){};
    json_t *json =
        json_pack("{s:s, s:s, s:s?, s:s, s:s?, s:o}", "address", sf_address_text(address).text,
                  "vrf", match.vrf->name, "prefix", route ? prefix.text : NULL, "type",
                  route ? sf_route_kind_name(route->key.kind) : "no_route", "port",
                  first_port(route), "paths", paths_json(route));
    if (!json)
        return sf_fail_memory(error);
    json_dumpf(json, stdout, 0);
    putchar('\n');
    json_decref(json);
    return true;
}

static bool look_up(void *context, char *text, struct sf_error *error)
{
    const struct run *run = context;
    struct sf_address address;
    if (!sf_parse_address(text, &address, error))
        return false;
    if (run->json)
        return print_json(run, &address, error);
    const struct sf_vrf *vrf = run->vrf;
    const char *port = first_port(sf_router_look_up(run->router, &vrf, &address));
    printf("%s\t%s\n", text, port ? port : "-");
    return true;
}

static bool look_up_all(struct run *run, int count, char **addresses, struct sf_error *error)
{
    run->vrf = sf_vrfs_find(&run->router->vrfs, run->offline.vrf);
    for (int i = 0; i < count; i++)
        if (!look_up(run, addresses[i], error))
            return false;
    if (count > 0)
        return true;

    struct sf_input *input = sf_input_open("-", error);
    if (!input)
        return false;
    bool read = sf_lines_read(input, look_up, run, error);
    sf_input_close(input);
    return read;
}

int sf_lookup_main(int argc, char **argv)
{
    static const struct option known[] = {
        {"routes", required_argument, NULL, 0},
        {"config", required_argument, NULL, 0},
        {"state", required_argument, NULL, 0},
        {"vrf", required_argument, NULL, 0},
        {"spread", required_argument, NULL, 0},
        {"json", no_argument, NULL, 0},
        {0},
    };
    static const struct sf_option_parser parser = {"sunflower lookup", help, known, take_option,
                                                   false};
    struct run run = {};
    int first = sf_parse_options(&parser, argc, argv, &run);

    struct sf_error error;
    if (first == argc && !sf_offline_note_input(&run.offline, "-", &error))
        return sf_exit_with(&error);
    run.router = sf_offline_router(&run.offline, &error);
    bool done = run.router && look_up_all(&run, argc - first, argv + first, &error);
    sf_router_destroy(run.router);
    return done ? SF_EXIT_OK : sf_exit_with(&error);
}
