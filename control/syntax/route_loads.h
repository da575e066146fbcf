/* The route files that a configuration file names.
 *
 * Threads: any but the control thread, since it reads the file. */
#ifndef SF_CONTROL_SYNTAX_ROUTE_LOADS_H
#define SF_CONTROL_SYNTAX_ROUTE_LOADS_H

#include <limits.h>

#include "control/base/error.h"

/* Where such a file is: relative to the configuration file at `config`. */
struct sf_path_text {
    char text[2 * PATH_MAX];
};
struct sf_path_text sf_path_beside(const char *config, const char *name);

typedef bool sf_route_file_visitor(void *context, const char *name, const char *path,
                                   struct sf_error *error);

/* Visits the file of each `route load` line. `fd` is the file at `config`, and is rewound. */
bool sf_for_each_route_file(int fd, const char *config, sf_route_file_visitor *visit, void *context,
                            struct sf_error *error);

#endif
