#include "control/route_files/interfaces.h"

#include <search.h>
#include <stdlib.h>

/* An interface starts with its name. */
static int compare_names(const void *a, const void *b)
{
    return strcmp(a, b);
}

static struct sf_configured_interface *find(const struct sf_interfaces *interfaces,
                                            const char *name)
{
    struct sf_configured_interface *const *node = tfind(name, &interfaces->by_name, compare_names);
    return node ? *node : NULL;
}

static void *new_fact(struct sf_interfaces *interfaces, size_t size, struct sf_error *error)
{
    if (++interfaces->fact_count > SF_MAX_INTERFACE_FACTS) {
        sf_error_set(error, "more than %d interfaces and addresses", SF_MAX_INTERFACE_FACTS);
        return NULL;
    }
    void *fact = calloc(1, size);
    if (!fact)
        (void)sf_fail_memory(error);
    return fact;
}

static struct sf_configured_interface *find_or_make(struct sf_interfaces *interfaces,
                                                    const char *name, struct sf_error *error)
{
    struct sf_configured_interface named = {0};
    snprintf(named.name, sizeof(named.name), "%s", name);
    struct sf_configured_interface *interface = find(interfaces, named.name);
    if (interface || !(interface = new_fact(interfaces, sizeof(*interface), error)))
        return interface;
    *interface = named;
    if (tsearch(interface, &interfaces->by_name, compare_names))
        return interface;
    free(interface);
    (void)sf_fail_memory(error);
    return NULL;
}

bool sf_interfaces_add_address(struct sf_interfaces *interfaces, const char *name,
                               const struct sf_prefix *address, unsigned long line,
                               struct sf_error *error)
{
    struct sf_configured_interface *interface = find_or_make(interfaces, name, error);
    struct sf_configured_address *added =
        interface ? new_fact(interfaces, sizeof(*added), error) : NULL;
    if (!added)
        return false;
    *added = (struct sf_configured_address){NULL, interface->addresses, interface, *address, line,
                                            false};
    interface->addresses = added;
    *(interfaces->last_address ? &interfaces->last_address->next : &interfaces->first_address) =
        added;
    interfaces->last_address = added;
    return true;
}

void sf_interfaces_remove_addresses(struct sf_interfaces *interfaces, const char *name,
                                    unsigned family, const struct sf_address *only)
{
    const struct sf_configured_interface *interface = find(interfaces, name);
    for (struct sf_configured_address *each = interface ? interface->addresses : NULL; each;
         each = each->next_of_interface)
        each->is_removed |= only ? sf_address_equal(only, &each->address.address)
                                 : !family || family == each->address.address.family;
}

bool sf_interfaces_set_table(struct sf_interfaces *interfaces, const char *name, const char *table,
                             struct sf_error *error)
{
    struct sf_configured_interface *interface = find_or_make(interfaces, name, error);
    if (interface)
        snprintf(interface->table, sizeof(interface->table), "%s", table);
    return interface != NULL;
}

const char *sf_interfaces_table(const struct sf_interfaces *interfaces, const char *name)
{
    const struct sf_configured_interface *interface = find(interfaces, name);
    return interface ? interface->table : "";
}

bool sf_interfaces_set_down(struct sf_interfaces *interfaces, const char *name, bool down,
                            struct sf_error *error)
{
    struct sf_configured_interface *interface = find_or_make(interfaces, name, error);
    if (interface)
        interface->down = down;
    interfaces->some_down |= down;
    return interface != NULL;
}

bool sf_interfaces_is_down(const struct sf_interfaces *interfaces, const char *name)
{
    if (!interfaces->some_down)
        return false;
    char parent_name[SF_PORT_NAME_SIZE];
    snprintf(parent_name, sizeof(parent_name), "%.*s", (int)strcspn(name, "."), name);
    const struct sf_configured_interface *own = find(interfaces, name);
    const struct sf_configured_interface *parent = find(interfaces, parent_name);
    return (own && own->down) || (parent && parent->down);
}

void sf_interfaces_clear(struct sf_interfaces *interfaces)
{
    for (struct sf_configured_address *each = interfaces->first_address, *next; each; each = next) {
        next = each->next;
        free(each);
    }
    tdestroy(interfaces->by_name, free);
}
