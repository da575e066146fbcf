/* Which rows were asked for, and printing them. */
#ifndef SF_TABLES_BENCH_REPORT_H
#define SF_TABLES_BENCH_REPORT_H

#include "tables/bench/timing.h"

#define EXIT_BAD_INPUT 2

/* In every row, less is better. */
struct row {
    const char *name;
    const char *unit;
    const char *peer_name;
    struct summary ours, peer;
};

/* `patterns` are shell patterns of row names, ending in NULL. If there are none, all are wanted. */
void report_start(char *const *patterns, bool json);

/* From now on, no rows but these are wanted. A list has a space between each two names. */
void report_offer(const char *names);

/* Whether any row in the list is wanted. */
bool report_wants(const char *names);

/* Prints the row if it was asked for. */
void report_row(struct row row);

/* Each of these writes a line to stderr. */
void remark(const char *format, ...) __attribute__((format(printf, 1, 2)));
[[noreturn]] void die(int status, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Returns `allocation`, or dies if it is NULL. */
void *must(void *allocation) __attribute__((returns_nonnull));

#endif
