/* The classic hashing schemes and hash families, beside the product's. See docs/why-cuckoo.md. */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>

#include "tables/bench/options.h"
#include "tables/bench/report.h"
#include "tables/study/compare.h"
#include "tables/study/key_sets.h"

[[noreturn]] static void usage(int status)
{
    fputs("Usage: bench-schemes [--routes FILE] [--json] [--plot FILE.svg]\n\n"
          "FILE has one prefix a line, and may be compressed; without it, prefixes are generated.\n"
          "The plot is of worst-case probes against load.\n",
          status ? stderr : stdout);
    exit(status);
}

static uint32_t *load_prefixes(const struct options *options)
{
    struct keys ipv4, ipv6;
    options_load_routes(options, &ipv4, &ipv6);
    uint32_t *prefixes = prefix_keys(&ipv4, PREFIX_KEYS);
    keys_free(&ipv4);
    keys_free(&ipv6);
    return prefixes;
}

int main(int argc, char **argv)
{
    struct options options = options_parse(argc, argv, usage);
    if (*options.operands)
        usage(EXIT_BAD_INPUT);

    uint32_t *prefixes = load_prefixes(&options);
    if (options.plot && !plot_worst_probes(prefixes, options.plot))
        err(EXIT_BAD_INPUT, "%s", options.plot);
    compare_schemes(prefixes, options.json);
    compare_families(prefixes, options.json);
    free(prefixes);
    if (fflush(stdout) || ferror(stdout))
        err(EXIT_BAD_INPUT, "standard output");
    return EXIT_SUCCESS;
}
