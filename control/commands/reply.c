#include "control/commands/reply.h"

#include <stdarg.h>
#include <stdlib.h>

#include "control/commands/layout.h"

#define JSON_FORM (JSON_COMPACT | JSON_REAL_PRECISION(4))

bool sf_reply(const struct sf_request *request, json_t *object, struct sf_error *error)
{
    char *members = object && request->json ? json_dumps(object, JSON_EMBED | JSON_FORM) : NULL;
    bool built = members || (object && !request->json);
    if (members && *members)
        fprintf(request->out, ",%s", members);
    else if (built)
        sf_layout_print(object, request->out);
    free(members);
    json_decref(object);
    return built || sf_fail_memory(error);
}

void sf_reply_warning(const struct sf_request *request, const char *format, ...)
{
    struct sf_error warning;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(warning.message, sizeof(warning.message), format, arguments);
    va_end(arguments);
    if (!request->router->ports.rehearses)
        sf_log("warning: %s", warning.message);
    if (request->out && request->json)
        (void)sf_reply(request, json_pack("{s:s}", "warning", warning.message), &warning);
    else if (request->out)
        fprintf(request->out, "warning: %s\n", warning.message);
}

/* Ports, neighbours and VRFs are kept by number, since any may go between two steps. */
struct listing {
    struct sf_job job;
    const struct sf_request *request;
    json_t *(*port_rows)(const struct sf_interface *port);
    json_t *(*address_rows)(const struct sf_interface *port, struct sf_address *last);
    json_t *(*neighbor_rows)(const struct sf_neighbor *neighbor);
    json_t *(*vrf_rows)(const struct sf_vrf *vrf); /* asked if none of those is set */
    const char *second_key;                        /* of a list of VRFs that is still to come */
    unsigned next, end;
    struct sf_address last;       /* of the port that is `next` */
    uint16_t ports[SF_MAX_PORTS]; /* oldest first */
    sf_port_rows *const *more_tables;

    bool names_vrfs;
    bool has_head, has_rows;
    bool measuring; /* text takes two passes */
    struct sf_table_layout layout;
};

static json_t *with_vrf(const struct listing *listing, const struct sf_interface *port,
                        json_t *rows)
{
    const char *name = sf_vrf_of(listing->request->router, port)->name;
    for (size_t i = 0; listing->names_vrfs && i < json_array_size(rows); i++) {
        if (json_object_set_new(json_array_get(rows, i), "vrf", json_string(name)) != 0) {
            json_decref(rows);
            return NULL;
        }
    }
    return rows;
}

/* The JSON null if that one has gone. */
static json_t *rows_of(const struct listing *listing, unsigned item)
{
    const struct sf_router *router = listing->request->router;
    if (listing->port_rows) {
        const struct sf_interface *port = sf_ports_numbered(&router->ports, listing->ports[item]);
        return port ? with_vrf(listing, port, listing->port_rows(port)) : json_null();
    }
    if (!listing->neighbor_rows) {
        const struct sf_vrf *vrf = router->vrfs.by_number[item];
        return vrf ? listing->vrf_rows(vrf) : json_null();
    }
    const struct sf_neighbor *neighbor = router->neighbors.by_slot[item];
    bool present =
        neighbor && !neighbor->port->deleted &&
        sf_neighbor_find(&router->neighbors, neighbor->port, &neighbor->address) == neighbor;
    return present ? with_vrf(listing, neighbor->port, listing->neighbor_rows(neighbor))
                   : json_null();
}

static json_t *next_rows(struct listing *listing)
{
    if (!listing->address_rows)
        return rows_of(listing, listing->next++);
    const struct sf_interface *port =
        sf_ports_numbered(&listing->request->router->ports, listing->ports[listing->next]);
    json_t *rows =
        port ? with_vrf(listing, port, listing->address_rows(port, &listing->last)) : json_null();
    if (json_is_null(rows)) {
        listing->next++;
        listing->last = (struct sf_address){};
    }
    return rows;
}

static void open_list(struct listing *listing, const char *key)
{
    listing->has_head |= listing->has_rows;
    listing->has_rows = false;
    listing->next = 0;
    listing->layout = (struct sf_table_layout){0};
    listing->measuring = !listing->request->json;
    if (listing->request->json)
        fprintf(listing->request->out, ",\"%s\":[", key);
}

static bool print_row(struct listing *listing, json_t *row)
{
    FILE *out = listing->request->out;
    bool first = !listing->has_rows;
    listing->has_rows = true;
    if (listing->request->json) {
        fputs(first ? "" : ",", out);
        return json_dumpf(row, out, JSON_FORM) == 0;
    }
    if (first) {
        sf_layout_measure(&listing->layout, row); /* it may have come since the first pass */
        fputs(listing->has_head ? "\n" : "", out);
        sf_layout_print_row(&listing->layout, NULL, out);
    }
    sf_layout_print_row(&listing->layout, row, out);
    return true;
}

static bool take_rows(struct listing *listing, json_t *rows)
{
    json_t *row;
    bool taken = rows != NULL;
    size_t index;
    json_array_foreach(rows, index, row) {
        if (listing->measuring)
            sf_layout_measure(&listing->layout, row);
        else
            taken = taken && print_row(listing, row);
    }
    json_decref(rows);
    return taken;
}

static enum sf_progress step(struct sf_job *job, struct sf_error *error)
{
    struct listing *listing = (struct listing *)job;
    for (unsigned long began = sf_step_begin(); listing->next < listing->end;) {
        json_t *rows = next_rows(listing);
        bool worked = !json_is_null(rows);
        if (!take_rows(listing, rows))
            return sf_done_if(sf_fail_memory(error));
        if (worked && !sf_step_has_time(began))
            return SF_WORKING;
    }
    if (listing->measuring) {
        listing->measuring = false;
        listing->next = 0;
        return SF_WORKING;
    }
    fputs(listing->request->json ? "]" : "", listing->request->out);
    if (listing->more_tables && *listing->more_tables) {
        open_list(listing, "");
        listing->port_rows = *listing->more_tables++;
        return SF_WORKING;
    }
    if (!listing->second_key)
        return SF_DONE;

    open_list(listing, listing->second_key);
    listing->second_key = NULL;
    listing->port_rows = NULL;
    listing->neighbor_rows = NULL;
    listing->end = listing->request->router->vrfs.numbers_used;
    return SF_WORKING;
}

static struct listing *begin(struct sf_request *request, json_t *head, const char *key,
                             struct sf_error *error)
{
    bool has_head = json_object_size(head) > 0;
    struct listing *listing = sf_reply(request, head, error)
                                  ? sf_job_create(sizeof(*listing), step, sf_job_free, error)
                                  : NULL;
    if (!listing)
        return NULL;
    request->job = &listing->job;
    listing->request = request;
    listing->has_head = has_head;
    listing->names_vrfs = sf_vrfs_are_in_use(&request->router->vrfs);
    open_list(listing, key);
    return listing;
}

bool sf_reply_by_port(struct sf_request *request, json_t *head, const char *key,
                      json_t *(*rows)(const struct sf_interface *port), struct sf_error *error)
{
    struct listing *listing = begin(request, head, key, error);
    if (!listing)
        return false;
    listing->port_rows = rows;
    const struct sf_interface *port;
    TAILQ_FOREACH(port, &request->router->ports.list, in_list)
        listing->ports[listing->end++] = port->number;
    return true;
}

bool sf_reply_by_port_and_address(struct sf_request *request, const struct sf_interface *only,
                                  const char *key,
                                  json_t *(*rows)(const struct sf_interface *port,
                                                  struct sf_address *last),
                                  struct sf_error *error)
{
    if (!sf_reply_by_port(request, json_object(), key, NULL, error))
        return false;
    struct listing *listing = (struct listing *)request->job;
    listing->address_rows = rows;
    if (only) {
        listing->ports[0] = only->number;
        listing->end = 1;
    }
    return true;
}

bool sf_reply_by_neighbor(struct sf_request *request, json_t *head, const char *key,
                          json_t *(*rows)(const struct sf_neighbor *neighbor),
                          struct sf_error *error)
{
    struct listing *listing = begin(request, head, key, error);
    if (!listing)
        return false;
    listing->neighbor_rows = rows;
    listing->end = SF_MAX_NEIGHBORS;
    return true;
}

bool sf_reply_by_vrf(struct sf_request *request, json_t *head, const char *key,
                     json_t *(*rows)(const struct sf_vrf *vrf), struct sf_error *error)
{
    struct listing *listing = begin(request, head, key, error);
    if (!listing)
        return false;
    listing->vrf_rows = rows;
    listing->end = request->router->vrfs.numbers_used;
    return true;
}

void sf_reply_then_by_port(struct sf_request *request, sf_port_rows *const *tables)
{
    ((struct listing *)request->job)->more_tables = tables;
}

void sf_reply_then_by_vrf(struct sf_request *request, const char *key,
                          json_t *(*rows)(const struct sf_vrf *vrf))
{
    struct listing *listing = (struct listing *)request->job;
    listing->second_key = key;
    listing->vrf_rows = rows;
}
