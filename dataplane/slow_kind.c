#include "dataplane/slow_kind.h"

static const struct {
    const char *name;
    struct sf_allowance allowance;
} kinds[SF_SLOW_KIND_COUNT] = {
    [SF_SLOW_LACP] = {"lacp", {500, 128, 4000}},
    [SF_SLOW_LINK] = {"link", {2000, 256, 16000}},
    [SF_SLOW_BFD] = {"bfd", {5000, 256, 40000}},
    [SF_SLOW_BGP] = {"bgp", {20000, 512, 80000}},
    [SF_SLOW_ROUTING] = {"routing", {5000, 512, 20000}},
    [SF_SLOW_GATEWAY] = {"gateway", {2000, 256, 16000}},
    [SF_SLOW_NEIGHBOR_ANSWER] = {"neighbor_answer", {2000, 256, 16000}},
    [SF_SLOW_NEIGHBOR_QUESTION] = {"neighbor_question", {2000, 256, 16000}},
    [SF_SLOW_NEIGHBOR_TWIN] = {"neighbor_twin", {2000, 256, 16000}},
    [SF_SLOW_NEIGHBOR_OTHER] = {"neighbor_other", {2000, 256, 16000}},
    [SF_SLOW_MLD_QUERY] = {"mld_query", {100, 50, 2000}},
    [SF_SLOW_ECHO] = {"echo", {20000, 512, 40000}},
    [SF_SLOW_LOCAL] = {"local", {20000, 512, 80000}},
    [SF_SLOW_BROADCAST] = {"broadcast", {1000, 128, 8000}},
    [SF_SLOW_MULTICAST] = {"multicast", {1000, 128, 4000}},
    [SF_SLOW_RESOLVE] = {"resolve", {2000, 256, 16000}},
    [SF_SLOW_FRAGMENT] = {"fragment", {20000, 256, 80000}},
    /* RFC 1812, 4.3.2.8; RFC 4443, 2.4 (f). */
    [SF_SLOW_TIME_EXCEEDED] = {"time_exceeded", {250, 50, 16000}},
    [SF_SLOW_TOO_BIG] = {"too_big", {250, 50, 16000}},
    [SF_SLOW_UNREACHABLE] = {"unreachable", {250, 50, 16000}},
    [SF_SLOW_PROHIBITED] = {"prohibited", {250, 50, 16000}},
    [SF_SLOW_HOST_UNREACHABLE] = {"host_unreachable", {1000, 200, 8000}},
    [SF_SLOW_PORT_UNREACHABLE] = {"port_unreachable", {1000, 200, 8000}},
    [SF_SLOW_INVALID] = {.name = "invalid"},
    [SF_SLOW_HELD] = {.name = "held"},
    [SF_SLOW_NEIGHBOR_TABLE] = {.name = "neighbor_table"},
    [SF_SLOW_OUTPUT] = {.name = "output"},
};

const char *sf_slow_kind_name(enum sf_slow_kind kind)
{
    return kinds[kind].name;
}

const struct sf_allowance *sf_slow_allowance(enum sf_slow_kind kind)
{
    return &kinds[kind].allowance;
}
