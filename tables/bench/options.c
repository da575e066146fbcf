#include "tables/bench/options.h"

#include <getopt.h>
#include <stdlib.h>

#include "tables/bench/report.h"
#include "tables/bench/routes.h"

struct options options_parse(int argc, char **argv, void (*usage)(int status))
{
    static const struct option known[] = {
        {"routes", required_argument, NULL, 'r'},
        {"plot", required_argument, NULL, 'p'},
        {"json", no_argument, NULL, 'j'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    struct options options = {0};
    for (int option; (option = getopt_long(argc, argv, "h", known, NULL)) != -1;) {
        if (option == 'r')
            options.routes = optarg;
        else if (option == 'p')
            options.plot = optarg;
        else if (option == 'j')
            options.json = true;
        else
            usage(option == 'h' ? EXIT_SUCCESS : EXIT_BAD_INPUT);
    }
    options.operands = argv + optind;
    return options;
}

void options_load_routes(const struct options *options, struct keys *ipv4, struct keys *ipv6)
{
    if (options->routes)
        routes_read(options->routes, ipv4, ipv6);
    else
        routes_generate(ipv4, ipv6);
}
