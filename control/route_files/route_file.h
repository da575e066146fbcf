/* The one reader of route files, in every format that docs/route-files.md lists.
 *
 * Threads: one at a time for each input; nothing is shared between inputs. Cost: linear time, and
 * fixed memory unless the format needs a collection (collection.h). Routes are visited as they are
 * read, so a caller that wants all or nothing must apply them afterwards. */
#ifndef SF_CONTROL_ROUTE_FILES_ROUTE_FILE_H
#define SF_CONTROL_ROUTE_FILES_ROUTE_FILE_H

#include "control/input/input.h"
#include "control/route_files/route.h"

/* If it fails, reading stops and its error gets the file and line in front. */
typedef bool sf_route_visitor(void *context, const struct sf_route *route, struct sf_error *error);

struct sf_route_reading {
    /* Routes and next hops without a port are dealt over the ports "0" to `spread` - 1. If it is 0,
     * a route with neither port nor gateway is an error. */
    unsigned spread;
    sf_route_visitor *set;
    /* Makes it a file of changes: add, replace and del lines, or `bgpdump -m` updates. */
    sf_route_visitor *withdraw;
    /* Asked often, of each table or VRF in what a router printed; "" is the main one. The others
     * are left out with a warning, whatever is wrong with their lines. A route with a `table_word`
     * is visited unasked. If this is NULL, there is only the main table. */
    bool (*takes_table)(void *context, const char *table);
    void *context;
    bool
        without_vrfs; /* so a spreadsheet's column of them is ignored, like any that is not known */
};

/* Visits each route in file order, though default routes may come late. */
bool sf_route_file_read_tables(struct sf_input *input, const struct sf_route_reading *reading,
                               struct sf_error *error);

/* The same for the main table alone. */
bool sf_route_file_read(struct sf_input *input, unsigned spread, sf_route_visitor *visit,
                        void *context, struct sf_error *error);

/* Puts the file and place in front of the error, as the reader does, and returns false. */
bool sf_fail_at_place(const char *name, struct sf_place place, struct sf_error *error);

#endif
