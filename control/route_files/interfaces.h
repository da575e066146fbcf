/* What a router's configuration says of its interfaces, in whatever order it says it.
 *
 * Threads: one at a time. Cost: logarithmic in the number of interfaces. */
#ifndef SF_CONTROL_ROUTE_FILES_INTERFACES_H
#define SF_CONTROL_ROUTE_FILES_INTERFACES_H

#include "control/route_files/route.h"

#define SF_MAX_INTERFACE_FACTS 65536 /* interfaces and addresses together */

struct sf_configured_interface {
    char name[2 * SF_PORT_NAME_SIZE]; /* not yet checked, since most never become ports */
    char table[SF_TABLE_NAME_SIZE];
    bool down;
    struct sf_configured_address *addresses; /* the last first */
};

struct sf_configured_address {
    struct sf_configured_address *next, *next_of_interface;
    const struct sf_configured_interface *interface;
    struct sf_prefix address;
    unsigned long line;
    bool is_removed;
};

/* Starts zeroed. */
struct sf_interfaces {
    void *by_name;
    struct sf_configured_address *first_address, *last_address;
    unsigned fact_count;
    bool some_down;
};

bool sf_interfaces_add_address(struct sf_interfaces *interfaces, const char *name,
                               const struct sf_prefix *address, unsigned long line,
                               struct sf_error *error);
/* Those of the family, or with SF_NO_FAMILY of both. With `only`, just that one. */
void sf_interfaces_remove_addresses(struct sf_interfaces *interfaces, const char *name,
                                    unsigned family, const struct sf_address *only);
bool sf_interfaces_set_table(struct sf_interfaces *interfaces, const char *name, const char *table,
                             struct sf_error *error);
bool sf_interfaces_set_down(struct sf_interfaces *interfaces, const char *name, bool down,
                            struct sf_error *error);

/* "" unless one was set. */
const char *sf_interfaces_table(const struct sf_interfaces *interfaces, const char *name);

/* A subinterface, such as Gi0/1.7, is down with its parent. */
bool sf_interfaces_is_down(const struct sf_interfaces *interfaces, const char *name);

void sf_interfaces_clear(struct sf_interfaces *interfaces);

#endif
