/* mroute show. */
#include "control/commands/handlers.h"
#include "control/commands/mroute_words.h"
#include "control/commands/reply.h"
#include "control/route_files/address.h"
#include "control/router/mrib.h"

/* It keeps its place by key, since any stream may come or go between two steps. */
struct listing {
    struct sf_job job;
    const struct sf_request *request;
    struct sf_stream_id wanted, next; /* what `wanted` leaves as zeros may be anything */
    bool has_rows;
};

/* One stream, as both forms show it. */
struct row {
    struct sf_stream_id stream;
    struct sf_stream_state state;
    struct sf_stream_totals totals;
    const char *iif; /* NULL if it depends on the source, or no route leads back to that */
    const char *origins[SF_MROUTE_RANKS + 2]; /* then NULL */
};

static const char *name_of(const struct sf_router *router, unsigned number)
{
    const struct sf_interface *port =
        number < SF_MAX_PORTS ? sf_ports_numbered(&router->ports, number) : NULL;
    return port ? port->request.name : NULL;
}

static bool fill_row(const struct sf_router *router, struct sf_stream_id stream, struct row *row)
{
    if (!sf_mrib_describe(router->mrib, &stream, &row->state))
        return false;
    row->stream = stream;
    row->totals = sf_mrib_totals(router->mrib, &stream);
    unsigned iif = row->state.iif;
    if (iif == SF_IIF_BY_ROUTE && stream.source.family)
        iif = sf_reverse_port(router->engine->forwarding, stream.vrf, &stream.source);
    row->iif = name_of(router, iif);

    const char **origin = row->origins;
    for (unsigned rank = 0; rank < SF_MROUTE_RANKS; rank++)
        if (row->state.routes[rank])
            *origin++ = sf_origin_name(row->state.routes[rank]->origin);
    if (row->state.is_joined)
        *origin++ = "membership";
    *origin = NULL;
    return true;
}

static void print_line(const struct sf_router *router, const struct row *row, FILE *out)
{
    fputs(sf_address_text(&row->stream.group).text, out);
    if (row->stream.source.family)
        fprintf(out, " from %s", sf_address_text(&row->stream.source).text);
    if (row->state.iif != SF_IIF_BY_ROUTE)
        fprintf(out, " iif %s", row->iif);
    else if (row->iif)
        fprintf(out, " iif %s (by route)", row->iif);
    else
        fputs(row->stream.source.family ? " iif (no route)" : " iif (by route)", out);
    fputs(row->state.oif_count ? " oif" : " oif (none)", out);
    for (unsigned i = 0; i < row->state.oif_count; i++)
        fprintf(out, " %s", router->ports.by_number[row->state.oifs[i]]->request.name);
    for (unsigned i = 0; row->origins[i]; i++)
        fprintf(out, "%s%s", i ? "," : " origin ", row->origins[i]);
    fprintf(out, " packets %" PRIu64 " bytes %" PRIu64, row->totals.packets, row->totals.bytes);
    if (row->totals.wrong_iif)
        fprintf(out, " wrong_iif %" PRIu64, row->totals.wrong_iif);
    if (row->totals.dropped_copies)
        fprintf(out, " dropped_copies %" PRIu64, row->totals.dropped_copies);
    fputc('\n', out);
}

static bool print_json(const struct sf_router *router, const struct row *row, FILE *out)
{
    json_t *oifs = json_array(), *origins = json_array();
    for (unsigned i = 0; i < row->state.oif_count; i++)
        oifs = sf_json_appended(
            oifs, json_string(router->ports.by_number[row->state.oifs[i]]->request.name));
    for (const char *const *origin = row->origins; *origin; origin++)
        origins = sf_json_appended(origins, json_string(*origin));
    struct sf_short_text source = sf_address_text(&row->stream.source);
    json_t *json =
        json_pack("{s:s, s:s?, s:s?, s:b, s:o, s:o, s:I, s:I, s:I, s:I}", "group",
                  sf_address_text(&row->stream.group).text, "source",
                  row->stream.source.family ? source.text : NULL, "iif", row->iif, "iif_by_route",
                  row->state.iif == SF_IIF_BY_ROUTE, "oifs", oifs, "origins", origins, "packets",
                  (json_int_t)row->totals.packets, "bytes", (json_int_t)row->totals.bytes,
                  "wrong_iif", (json_int_t)row->totals.wrong_iif, "dropped_copies",
                  (json_int_t)row->totals.dropped_copies);
    bool printed = json && json_dumpf(json, out, JSON_COMPACT) == 0;
    json_decref(json);
    return printed;
}

static bool print_next(struct listing *listing)
{
    const struct sf_request *request = listing->request;
    struct row row;
    if (!fill_row(request->router, listing->next, &row))
        return true;
    if (!request->json) {
        print_line(request->router, &row, request->out);
        return true;
    }
    fputs(listing->has_rows ? "," : "", request->out);
    listing->has_rows = true;
    return print_json(request->router, &row, request->out);
}

static bool advance(struct listing *listing)
{
    const struct sf_stream_id *wanted = &listing->wanted;
    return !wanted->source.family && sf_mrib_next(listing->request->router->mrib, &listing->next) &&
           listing->next.vrf == wanted->vrf &&
           (!wanted->group.family || sf_address_equal(&listing->next.group, &wanted->group));
}

static enum sf_progress list_some(struct sf_job *job, struct sf_error *error)
{
    struct listing *listing = (struct listing *)job;
    for (unsigned long began = sf_step_begin(); sf_step_has_time(began);) {
        if (!print_next(listing))
            return sf_done_if(sf_fail_memory(error));
        if (!advance(listing)) {
            fputs(listing->request->json ? "]" : "", listing->request->out);
            return SF_DONE;
        }
    }
    return SF_WORKING;
}

bool sf_do_mroute_show(struct sf_request *request, struct sf_error *error)
{
    struct sf_mroute_request given;
    if (!sf_parse_mroute(request, &given, error))
        return false;
    const struct sf_vrf *vrf = sf_vrfs_named(&request->router->vrfs, given.vrf, error);
    struct listing *listing =
        vrf ? sf_job_create(sizeof(*listing), list_some, sf_job_free, error) : NULL;
    if (!listing)
        return false;
    request->job = &listing->job;
    listing->request = request;
    listing->next = listing->wanted = (struct sf_stream_id){given.source, given.group, vrf->number};
    fputs(request->json ? ",\"mroutes\":[" : "", request->out);
    return true;
}
