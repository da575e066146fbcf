/* Reading a route file from a string. */
#ifndef SF_CONTROL_ROUTE_FILES_TESTS_READ_AS_H
#define SF_CONTROL_ROUTE_FILES_TESTS_READ_AS_H

#include "control/input/tests/memory_input.h"
#include "control/route_files/route_file.h"

static inline bool print_set(void *out, const struct sf_route *route, struct sf_error *error)
{
    if (route->metric == 666)
        return sf_fail(error, "refused");
    sf_route_print(route, out);
    if (route->table[0])
        fprintf(out, " %s %s", (const char *[]){"in", "table", "vrf"}[route->table_word],
                route->table);
    fputs("; ", out);
    return true;
}

static inline bool print_withdrawal(void *out, const struct sf_route *route, struct sf_error *error)
{
    fputs("del ", out);
    return print_set(out, route, error);
}

/* The routes as they print, then any error. */
static inline const char *read_with(struct sf_route_reading reading, const char *text)
{
    static char result[4096];
    result[0] = '\0';
    FILE *out = fmemopen(result, sizeof(result), "w");
    struct sf_error error;
    struct memory memory = {text, strlen(text), .piece = 5};
    struct sf_input *input = memory_input(&memory, &error);
    reading.set = print_set;
    reading.context = out;
    if (!sf_route_file_read_tables(input, &reading, &error))
        fputs(error.message, out);
    sf_input_close(input);
    fclose(out);
    return result;
}

static inline const char *read_as(bool updates, unsigned spread, const char *text)
{
    return read_with(
        (struct sf_route_reading){spread, .withdraw = updates ? print_withdrawal : NULL}, text);
}

#endif
