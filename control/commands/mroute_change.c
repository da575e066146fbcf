/* mroute add, replace and del. */
#include "control/commands/effects.h"
#include "control/commands/handlers.h"
#include "control/commands/reply.h"
#include "control/route_files/address.h"
#include "control/router/mrib.h"

/* For messages. */
struct stream_text {
    char text[2 * sizeof(struct sf_short_text) + 8];
};

static struct stream_text stream_text(const struct sf_stream_id *stream)
{
    struct stream_text name;
    snprintf(name.text, sizeof(name.text), "%s from %s", sf_address_text(&stream->group).text,
             stream->source.family ? sf_address_text(&stream->source).text : "any source");
    return name;
}

/* Whether the route has the ports that were given. */
static bool matches(const struct sf_router *router, const struct sf_stream_id *stream,
                    const struct sf_mroute *route, const struct sf_mroute_request *given)
{
    struct sf_mroute_request known;
    sf_mroute_describe(router, stream, route, &known);
    bool same = (!*given->iif || strcmp(given->iif, known.iif) == 0) &&
                (given->oif_count == 0 || given->oif_count == known.oif_count);
    for (unsigned i = 0; same && i < given->oif_count; i++)
        same = strcmp(given->oifs[i], known.oifs[i]) == 0;
    return same;
}

/* A port can leave the VRF of a route that names it, so a configuration may hold such a route. */
static bool check_iif(const struct sf_request *request, const struct sf_interface *iif,
                      const struct sf_vrf *vrf, const struct sf_stream_id *stream,
                      struct sf_error *error)
{
    const char *port = iif->request.name, *its_vrf = sf_vrf_of(request->router, iif)->name;
    if (iif->vrf == vrf->number)
        return true;
    if (request->origin == SF_FROM_SOCKET && request->out)
        return sf_fail(error, "%s is in the VRF %s; end the command with `vrf %s`", port, its_vrf,
                       its_vrf);
    sf_reply_warning(request, "the mroute for %s in %s has no effect while %s is in the VRF %s",
                     stream_text(stream).text, vrf->name, port, its_vrf);
    return true;
}

bool sf_do_mroute_set(struct sf_request *request, struct sf_error *error)
{
    struct sf_router *router = request->router;
    struct sf_mroute_request given;
    if (!sf_parse_mroute(request, &given, error))
        return false;
    const struct sf_vrf *vrf = sf_vrfs_named(&router->vrfs, given.vrf, error);
    const struct sf_interface *iif = vrf ? sf_ports_named(&router->ports, given.iif, error) : NULL;
    if (!iif)
        return false;
    uint16_t oifs[SF_MAX_MROUTE_OIFS];
    for (unsigned i = 0; i < given.oif_count; i++) {
        const struct sf_interface *oif = sf_ports_named(&router->ports, given.oifs[i], error);
        if (!oif)
            return false;
        oifs[i] = oif->number;
    }

    const struct sf_stream_id stream = {given.source, given.group, vrf->number};
    const struct sf_mroute *known = sf_mrib_route(router->mrib, &stream, request->origin);
    if (known && sf_request_is(request, SF_MROUTE_ADD_COMMAND) && !request->restoring)
        return sf_fail_as(error, SF_EXISTS, "%s has an mroute already; use `mroute replace`",
                          stream_text(&stream).text);
    request->unchanged = known && matches(router, &stream, known, &given);
    sf_print_mroute(request->effect, &given);
    return check_iif(request, iif, vrf, &stream, error) &&
           sf_mrib_set_route(router->mrib, &stream, request->origin, iif->number, oifs,
                             given.oif_count, error);
}

static bool fail_to_find(struct sf_mrib *mrib, const struct sf_stream_id *stream,
                         struct sf_error *error)
{
    struct sf_stream_state state;
    const char *why = !sf_mrib_describe(mrib, stream, &state) ? ""
                      : state.routes[SF_KERNEL_MROUTE]
                          ? "; it comes from the kernel, so remove it there"
                          : "; it lasts while receivers have joined it";
    return sf_fail_as(error, SF_NOT_FOUND, "%s has no static mroute%s", stream_text(stream).text,
                      why);
}

bool sf_do_mroute_del(struct sf_request *request, struct sf_error *error)
{
    struct sf_router *router = request->router;
    struct sf_mroute_request given;
    if (!sf_parse_mroute(request, &given, error))
        return false;
    const struct sf_vrf *vrf = sf_vrfs_named(&router->vrfs, given.vrf, error);
    if (!vrf)
        return request->restoring;
    const struct sf_stream_id stream = {given.source, given.group, vrf->number};
    const struct sf_mroute *known = sf_mrib_route(router->mrib, &stream, request->origin);
    if (!known)
        return request->restoring || fail_to_find(router->mrib, &stream, error);
    if (!matches(router, &stream, known, &given))
        return sf_fail_as(error, SF_NOT_FOUND,
                          "the mroute for %s has other ports; to change them, use `mroute replace`",
                          stream_text(&stream).text);
    given.oif_count = 0;
    sf_print_mroute(request->effect, &given);
    sf_mrib_delete_route(router->mrib, &stream, request->origin);
    return true;
}
