/* What the formats of Linux's tools share. */
#ifndef SF_CONTROL_ROUTE_FILES_FORMATS_LINUX_H
#define SF_CONTROL_ROUTE_FILES_FORMATS_LINUX_H

#include "control/route_files/reader.h"

/* Parses iproute2's words into `reader->route`, in the present table unless they name another. The
 * words that name it are taken out. */
bool sf_linux_parse(struct sf_reader *reader, char **words, unsigned *count);

/* Starts zeroed. Linux lists the routes of a prefix together, so the last is all it remembers. */
struct sf_linux_dump {
    struct sf_prefix prefix;
    uint32_t metric;
    int preference;
    char table[SF_TABLE_NAME_SIZE];
};

/* Passes on `reader->route` unless Linux passes it over. Of routes with one prefix and metric, it
 * uses the first of those whose words have the highest `pref`. An error has its place in front. */
bool sf_linux_put(struct sf_reader *reader, struct sf_linux_dump *dump, char *const *words,
                  unsigned count, unsigned long line);

#endif
