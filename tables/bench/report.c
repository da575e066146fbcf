#include "tables/bench/report.h"

#include <err.h>
#include <fnmatch.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char *const *wanted;
static const char *offered;
static bool as_json;

void report_start(char *const *patterns, bool json)
{
    wanted = patterns;
    as_json = json;
}

void report_offer(const char *names)
{
    offered = names;
}

/* Whether the test holds for any name in the list. */
static bool any_name(const char *names, bool (*test)(const char *name, const char *other),
                     const char *other)
{
    while (*names) {
        char name[64];
        int length = (int)strcspn(names, " ");
        snprintf(name, sizeof(name), "%.*s", length, names);
        if (test(name, other))
            return true;
        names += length + (names[length] == ' ');
    }
    return false;
}

static bool is_same(const char *name, const char *other)
{
    return strcmp(name, other) == 0;
}

static bool is_wanted(const char *name, const char *among)
{
    if (among && !any_name(among, is_same, name))
        return false;
    for (char *const *pattern = wanted; *pattern; pattern++)
        if (fnmatch(*pattern, name, 0) == 0)
            return true;
    return !*wanted;
}

bool report_wants(const char *names)
{
    return any_name(names, is_wanted, offered);
}

void report_row(struct row row)
{
    static bool has_heading;
    if (!report_wants(row.name))
        return;
    double ratio = row.ours.median > 0 ? row.peer.median / row.ours.median : 0;
    if (as_json) {
        printf("{\"name\": \"%s\", \"ours\": %.4g, \"peer\": %.4g, \"peer_name\": \"%s\", "
               "\"unit\": \"%s\", \"ratio\": %.3f, \"ours_spread\": %.3f, \"peer_spread\": %.3f}\n",
               row.name, row.ours.median, row.peer.median, row.peer_name, row.unit, ratio,
               row.ours.spread, row.peer.spread);
    } else {
        if (!has_heading)
            printf("%-20s %8s %6s %8s %6s  %-10s %6s  %s\n", "row", "ours", "spread", "peer",
                   "spread", "unit", "ratio", "peer");
        has_heading = true;
        printf("%-20s %8.2f %5.0f%% %8.2f %5.0f%%  %-10s %6.2f  %s\n", row.name, row.ours.median,
               100 * row.ours.spread, row.peer.median, 100 * row.peer.spread, row.unit, ratio,
               row.peer_name);
    }
    if (fflush(stdout))
        err(EXIT_BAD_INPUT, "standard output");
}

void remark(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vwarnx(format, arguments);
    va_end(arguments);
}

void die(int status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vwarnx(format, arguments);
    va_end(arguments);
    exit(status);
}

void *must(void *allocation)
{
    if (!allocation)
        die(EXIT_FAILURE, "out of memory");
    return allocation;
}
