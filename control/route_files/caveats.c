#include "control/route_files/caveats.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "control/base/text.h"

#define SAVE_THE_TABLE "; the router's table would show the result"

static const char *const warnings[SF_CAVEAT_COUNT] = {
    [SF_LEARNT_ROUTES] = "routes that a protocol learns are missing" SAVE_THE_TABLE,
    [SF_SHARED_ROUTES] = "routes are not imported from other tables" SAVE_THE_TABLE,
    [SF_CONDITIONAL_ROUTE] = "a route that depends on others is left out" SAVE_THE_TABLE,
    [SF_UNKNOWN_NETWORK] = "the file does not give this interface's network" SAVE_THE_TABLE,
    [SF_INTERFACE_RANGE] = "a range of interfaces is not expanded" SAVE_THE_TABLE,
    [SF_UNFOLLOWED_GROUP] = "this group is not applied; add `| display inheritance`",
    [SF_ROUTING_OFF] = "routing is off on that router, but its routes are loaded",
    [SF_POLICY_ROUTING] = "policy routing is ignored: packets go by their destination alone",
    [SF_FILTERING] = "filters and source checks are ignored: they drop nothing here",
    [SF_TRANSLATION] = "NAT is ignored: packets keep their addresses",
    [SF_ENCAPSULATION] = "tunnels and labels are ignored: packets leave unchanged",
    [SF_MULTICAST_ROUTING] = "multicast routing is ignored",
    [SF_UNSEEN_GATEWAY] = "a path is left out, since its gateway is in another VRF, and the file "
                          "does not show the way there; save all VRFs, or say --spread N",
    [SF_NAMED_GATEWAY] = "a gateway has a name for an address, so only its port is taken; save "
                         "the table with `route -n`",
    [SF_FAILED_COMMAND] = "the router refused a command, so a listing may be missing",
};

bool sf_caveats_add(struct sf_caveats *caveats, enum sf_caveat caveat, uint64_t line)
{
    if (caveats->count[caveat]++ == 0 || line < caveats->first_line[caveat])
        caveats->first_line[caveat] = line;
    return true;
}

void sf_caveats_warn(const struct sf_caveats *caveats, const char *file)
{
    for (unsigned i = 0; i < SF_CAVEAT_COUNT; i++)
        if (caveats->count[i] == 1)
            sf_warn("%s:%" PRIu64 ": %s", file, caveats->first_line[i], warnings[i]);
        else if (caveats->count[i] > 1)
            sf_warn("%s:%" PRIu64 ", and %" PRIu64 " more: %s", file, caveats->first_line[i],
                    caveats->count[i] - 1, warnings[i]);
}

void sf_warn(const char *format, ...)
{
    struct sf_error line;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line.message, sizeof(line.message), format, arguments);
    va_end(arguments);
    sf_make_printable(line.message);
    sf_log("%s", line.message);
}
