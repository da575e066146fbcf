/* The classic hashing schemes and hash families, beside the product's. See docs/why-cuckoo.md. */
#include <err.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>

#include "tables/bench/report.h"
#include "tables/bench/routes.h"
#include "tables/bench/schemes/compare.h"
#include "tables/bench/schemes/key_sets.h"

static _Noreturn void usage(int status)
{
    fputs("Usage: bench-schemes [--routes FILE] [--json] [--plot FILE.svg]\n\n"
          "FILE has one prefix a line, and may be compressed; without it, prefixes are generated.\n"
          "The plot is of worst-case probes against load.\n",
          status ? stderr : stdout);
    exit(status);
}

static uint32_t *load_prefixes(const char *path)
{
    struct keys ipv4, ipv6;
    if (path)
        routes_read(path, &ipv4, &ipv6);
    else
        routes_generate(&ipv4, &ipv6);
    uint32_t *prefixes = prefix_keys(&ipv4, PREFIX_KEYS);
    keys_free(&ipv4);
    keys_free(&ipv6);
    return prefixes;
}

int main(int argc, char **argv)
{
    static const struct option options[] = {
        {"routes", required_argument, NULL, 'r'},
        {"plot", required_argument, NULL, 'p'},
        {"json", no_argument, NULL, 'j'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    const char *routes_path = NULL, *plot_path = NULL;
    bool json = false;
    for (int option; (option = getopt_long(argc, argv, "h", options, NULL)) != -1;) {
        if (option == 'r')
            routes_path = optarg;
        else if (option == 'p')
            plot_path = optarg;
        else if (option == 'j')
            json = true;
        else
            usage(option == 'h' ? EXIT_SUCCESS : EXIT_BAD_INPUT);
    }
    if (optind < argc)
        usage(EXIT_BAD_INPUT);

    uint32_t *prefixes = load_prefixes(routes_path);
    if (plot_path && !plot_worst_probes(prefixes, plot_path))
        err(EXIT_BAD_INPUT, "%s", plot_path);
    compare_schemes(prefixes, json);
    compare_families(prefixes, json);
    free(prefixes);
    if (fflush(stdout) || ferror(stdout))
        err(EXIT_BAD_INPUT, "standard output");
    return EXIT_SUCCESS;
}
