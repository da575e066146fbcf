/* The command line that the benchmarks share. */
#ifndef SF_TABLES_BENCH_OPTIONS_H
#define SF_TABLES_BENCH_OPTIONS_H

#include "tables/bench/keys.h"

struct options {
    const char *routes, *plot; /* paths, or NULL */
    bool json;
    char **operands; /* ended by NULL */
};

/* `usage` exits with the status that it is given. */
struct options options_parse(int argc, char **argv, void (*usage)(int status));

/* Reads the routes that were named, or generates some. */
void options_load_routes(const struct options *options, struct keys *ipv4, struct keys *ipv6);

#endif
