/* route add, replace, del, load and flush. */
#include <limits.h>

#include "control/base/text.h"
#include "control/commands/handlers.h"
#include "control/router/draft.h"
#include "control/router/static_routes.h"
#include "control/routes/route_file.h"

bool sf_do_route_set(struct sf_request *request, struct sf_error *error)
{
    struct sf_route route;
    if (!sf_route_parse(request->arguments, request->count, &route, error))
        return false;
    bool must_be_new = sf_request_is(request, SF_ROUTE_ADD_COMMAND) && !request->restoring;
    return (must_be_new ? sf_route_add : sf_route_replace)(sf_main_vrf(request->router), &route,
                                                           request->origin, error);
}

bool sf_do_route_del(struct sf_request *request, struct sf_error *error)
{
    struct sf_route route;
    if (!sf_route_parse(request->arguments, request->count, &route, error))
        return false;
    if (request->restoring && !sf_route_find(sf_main_vrf(request->router), &route, request->origin))
        return true;
    return sf_route_delete(sf_main_vrf(request->router), &route, request->origin, error);
}

static struct sf_input *open_file(const struct sf_request *request, struct sf_error *error)
{
    const char *name = request->arguments[0], *config = request->config_path;
    if (!config)
        return sf_check_upload(request, error) ? sf_input_from_fd(request->upload, name, error)
                                               : NULL;
    const char *slash = strrchr(config, '/');
    int directory_length = slash && *name != '/' ? (int)(slash + 1 - config) : 0;
    char path[2 * PATH_MAX];
    snprintf(path, sizeof(path), "%.*s%s", directory_length, config, name);
    return sf_input_open(path, error);
}

/* `input` may be NULL, for no routes. */
static bool swap_in(const struct sf_request *request, struct sf_input *input, bool replace,
                    unsigned spread, struct sf_error *error)
{
    struct sf_draft draft;
    if (!sf_draft_begin(sf_main_vrf(request->router), request->origin, replace, &draft, error))
        return false;
    bool ready = (!input || sf_route_file_read(input, spread, sf_draft_add, &draft, error)) &&
                 (!input || !replace || draft.added > 0 ||
                  sf_fail(error, "%s has no routes; if that is meant, use `route flush`",
                          sf_input_name(input))) &&
                 (!request->save_table || request->save_table(request->saver, draft.rib, error));
    (ready ? sf_draft_publish : sf_draft_discard)(&draft);
    return ready;
}

bool sf_do_route_load(struct sf_request *request, struct sf_error *error)
{
    struct sf_keyword given[] = {{"replace", .is_flag = true}, {.name = "spread"}, {0}};
    uint64_t spread = 0;
    if (!sf_take_keywords(request, 1, given, error) ||
        (given[1].value &&
         !sf_parse_number(given[1].value, "spread", 1, SF_MAX_SPREAD, &spread, error)))
        return false;
    struct sf_input *input = open_file(request, error);
    bool loaded = input && swap_in(request, input, given[0].value != NULL, spread, error);
    sf_input_close(input);
    return loaded;
}

bool sf_do_route_flush(struct sf_request *request, struct sf_error *error)
{
    return swap_in(request, NULL, true, 0, error);
}
