#include "control/commands/vrf_words.h"

#include "control/commands/handlers.h"
#include "control/route_files/words.h"

bool sf_parse_vrf(const struct sf_request *request, struct sf_vrf_request *vrf,
                  struct sf_error *error)
{
    bool sets = sf_request_is(request, SF_VRF_SET_COMMAND);
    struct sf_keyword given[] = {
        {"fall-through", .required = sets}, {.name = sets ? NULL : "table"}, {0}};
    uint64_t table = 0;
    if (!sf_take_keywords(request, 1, given, error) ||
        (given[1].value &&
         !sf_parse_number(given[1].value, "the table", 1, UINT32_MAX, &table, error)) ||
        !sf_check_vrf_name(request->arguments[0], error))
        return false;
    const char *fall_through = given[0].value ? given[0].value : "off";
    *vrf = (struct sf_vrf_request){.table = table, .fall_through = sf_word_is(fall_through, "on")};
    snprintf(vrf->name, sizeof(vrf->name), "%s", request->arguments[0]);
    return sf_word_in(fall_through, "on off") ||
           sf_fail(error, "fall-through is on or off, not \"%.40s\"", fall_through);
}

struct sf_vrf_request sf_vrf_request_of(const struct sf_vrf *vrf)
{
    struct sf_vrf_request request = {.table = sf_vrf_is_default(vrf) ? 0 : vrf->table,
                                     .fall_through = vrf->fall_through};
    memcpy(request.name, vrf->name, sizeof(request.name));
    return request;
}
