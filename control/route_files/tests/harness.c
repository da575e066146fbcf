#include "control/route_files/tests/harness.h"

#include <stdlib.h>

#include "control/input/tests/memory_input.h"
#include "control/route_files/route_file.h"

static bool same_path(const struct sf_path *a, const struct sf_path *b)
{
    return strcmp(a->port, b->port) == 0 && sf_address_equal(&a->gateway, &b->gateway) &&
           a->weight == b->weight;
}

static bool check_route(void *context, const struct sf_route *route, struct sf_error *error)
{
    (void)context;
    static char line[SF_MAX_PATHS * 256];
    FILE *out = fmemopen(line, sizeof(line), "w");
    sf_route_print(route, out);
    fclose(out);

    char *words[SF_MAX_ROUTE_WORDS];
    struct sf_route again;
    int count = sf_split_words(line, words, SF_MAX_ROUTE_WORDS, error);
    if (count < 0 || !sf_route_parse(words, (unsigned)count, &again, error) ||
        memcmp(&again.prefix, &route->prefix, sizeof(again.prefix)) != 0 ||
        strcmp(again.next_vrf, route->next_vrf) != 0 || again.kind != route->kind ||
        again.metric != route->metric || again.has_metric != route->has_metric ||
        again.path_count != route->path_count)
        abort();
    for (unsigned i = 0; i < again.path_count; i++)
        if (!same_path(&again.paths[i], &route->paths[i]))
            abort();
    return true;
}

static bool takes_short_names(void *context, const char *table)
{
    (void)context;
    return strlen(table) < 4;
}

void fuzz_route_reader(const uint8_t *data, size_t size, bool updates)
{
    /* Silences the readers' warnings. libFuzzer and the sanitizers do not use this pointer. */
    if (fileno(stderr) == 2)
        stderr = fopen("/dev/null", "we");

    struct sf_error error = {};
    struct memory memory = {data, size, .piece = size % 3 ? SIZE_MAX : 7};
    struct sf_route_reading reading = {.spread = size % 4 ? 64 : 0,
                                       .set = check_route,
                                       .withdraw = updates ? check_route : NULL,
                                       .takes_table = size % 5 < 2 ? takes_short_names : NULL};
    struct sf_input *input = memory_input(&memory, &error);
    bool read = input && sf_route_file_read_tables(input, &reading, &error);
    sf_input_close(input);
    if (!read && strncmp(error.message, "in:", 3) != 0)
        abort();
}
