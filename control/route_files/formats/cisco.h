/* What Cisco's formats share. */
#ifndef SF_CONTROL_ROUTE_FILES_FORMATS_CISCO_H
#define SF_CONTROL_ROUTE_FILES_FORMATS_CISCO_H

#include "control/route_files/address.h"
#include "control/route_files/reader.h"

/* Adds a path to the route that waits. The port Null0 makes it a blackhole instead. */
static inline bool sf_cisco_add_path(struct sf_reader *reader, const char *gateway,
                                     const char *port)
{
    if (port && sf_word_is(port, "null0"))
        return sf_route_set_kind(&reader->route, SF_ROUTE_BLACKHOLE, reader->error);
    return sf_route_add_named_path(&reader->route, gateway, port, NULL, reader->error);
}

static inline bool sf_cisco_enter_vrf(struct sf_reader *reader, const char *name)
{
    return sf_reader_enter(reader, sf_word_is(name, "default") ? "" : name);
}

/* The same, for a gateway that is in `vrf`. That is the route's own if it is NULL. */
static inline bool sf_cisco_add_path_in(struct sf_reader *reader, const char *gateway,
                                        const char *port, const char *vrf)
{
    const char *table = vrf && sf_word_in(vrf, "default global") ? "" : vrf;
    struct sf_route *route = &reader->route;
    if (port || !gateway || !table || strcmp(table, route->table) == 0)
        return sf_cisco_add_path(reader, gateway, port);

    struct sf_path path = {.weight = 1};
    struct sf_address address;
    return sf_parse_address(gateway, &address, reader->error) &&
           sf_path_set_gateway(&path, &address, route->prefix.address.family, reader->error) &&
           sf_collection_set_gateway_table(reader->collection, &path, table, reader->error) &&
           sf_route_add_path(route, &path, reader->error);
}

/* A gateway or port, which listings write as NAME%VRF if it is in another VRF. */
struct sf_cisco_name {
    char name[2 * SF_PORT_NAME_SIZE];
    char vrf[SF_TABLE_NAME_SIZE]; /* empty if none is named */
};

static inline struct sf_cisco_name sf_cisco_name_of(const char *word)
{
    struct sf_cisco_name split;
    const char *mark = strchrnul(word, '%');
    snprintf(split.name, sizeof(split.name), "%.*s", (int)(mark - word), word);
    snprintf(split.vrf, sizeof(split.vrf), "%s", mark + (*mark == '%'));
    return split;
}

#endif
