#include <unistd.h>

#include "control/base/options.h"
#include "control/cli/offline.h"
#include "control/cli/subcommands.h"
#include "control/input/lines.h"
#include "control/route_files/address.h"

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
    "  --vrf NAME      look in that VRF, of the configuration or of the routes\n";

static bool take_option(void *options, const char *name, const char *value, struct sf_error *error)
{
    return sf_offline_option(options, name, value, error);
}

static bool look_up(void *context, char *text, struct sf_error *error)
{
    const struct sf_vrf *vrf = context;
    struct sf_address address;
    if (!sf_parse_address(text, &address, error))
        return false;
    /* Asks the structures that workers ask, not the writer's store of routes. */
    const struct sf_hop *hop = sf_query_address(vrf->engine->forwarding, vrf->number, &address).hop;
    const struct sf_next_hop *next_hop = hop ? sf_path_list_of(hop)->in_force : NULL;
    bool forwards = next_hop && next_hop->key.kind == SF_ROUTE_UNICAST;
    printf("%s\t%s\n", text, forwards ? sf_next_hop_port(next_hop, 0)->request.name : "-");
    return true;
}

static bool look_up_all(struct sf_vrf *vrf, int count, char **addresses, struct sf_error *error)
{
    for (int i = 0; i < count; i++)
        if (!look_up(vrf, addresses[i], error))
            return false;
    if (count > 0)
        return true;

    struct sf_input *input = sf_input_open("-", error);
    if (!input)
        return false;
    bool read = sf_lines_read(input, look_up, vrf, error);
    sf_input_close(input);
    return read;
}

int sf_lookup_main(int argc, char **argv)
{
    static const struct option known[] = {
        {"routes", required_argument, NULL, 0}, {"config", required_argument, NULL, 0},
        {"state", required_argument, NULL, 0},  {"vrf", required_argument, NULL, 0},
        {"spread", required_argument, NULL, 0}, {0},
    };
    static const struct sf_option_parser parser = {"sunflower lookup", help, known, take_option,
                                                   false};
    struct sf_offline_options options = {0};
    int first = sf_parse_options(&parser, argc, argv, &options);

    struct sf_error error;
    if (first == argc && !sf_offline_note_input(&options, "-", &error))
        return sf_exit_with(&error);
    struct sf_router *router = sf_offline_router(&options, &error);
    bool done = router && look_up_all(sf_vrfs_find(&router->vrfs, options.vrf), argc - first,
                                      argv + first, &error);
    sf_router_destroy(router);
    return done ? SF_EXIT_OK : sf_exit_with(&error);
}
