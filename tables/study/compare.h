/* The two comparisons. Each prints a Markdown table, or one JSON object a line. */
#ifndef SF_TABLES_STUDY_COMPARE_H
#define SF_TABLES_STUDY_COMPARE_H

#include "tables/study/probes.h"

#define SCHEME_SLOTS (1U << 19)
#define SCHEME_MISSES (1U << 18)
/* How many distinct keys the functions below take: a table at its highest load, and the misses. */
#define PREFIX_KEYS (SCHEME_SLOTS / 10 * 9 + 9 + SCHEME_MISSES)

void compare_schemes(const uint32_t *prefixes, bool json);
void compare_families(const uint32_t *prefixes, bool json);

/* Worst probes against load. False, with errno set, if the file could not be written. */
bool plot_worst_probes(const uint32_t *prefixes, const char *path);

/* What every JSON line starts with. The caller adds its own fields and the closing brace. */
struct line {
    const char *name, *scheme, *peer_name, *unit;
    double ours, peer, load;
    struct probes probes;
};
void print_shared_fields(const struct line *line);

#endif
