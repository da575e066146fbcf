/* The route table under test. Each function fills `ipv4` and `ipv6` with distinct prefixes. */
#ifndef SF_TABLES_BENCH_ROUTES_H
#define SF_TABLES_BENCH_ROUTES_H

#include "tables/bench/keys.h"

/* Takes the first word of each line of a file that may be compressed. Exits if it is bad. */
void routes_read(const char *path, struct keys *ipv4, struct keys *ipv6);

/* Makes a table with the Internet's size and mix of lengths, in address order. */
void routes_generate(struct keys *ipv4, struct keys *ipv6);

#endif
