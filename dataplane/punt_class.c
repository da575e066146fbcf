#include "dataplane/punt_class.h"

static const struct {
    const char *name;
    struct sf_policer_profile profile;
} classes[SF_PUNT_CLASS_COUNT] = {
    [SF_PUNT_LACP] = {"lacp", {500, 128, 4000}},
    [SF_PUNT_LINK] = {"link", {2000, 256, 16000}},
    [SF_PUNT_BFD] = {"bfd", {5000, 256, 40000}},
    [SF_PUNT_BGP] = {"bgp", {20000, 512, 80000}},
    [SF_PUNT_ROUTING] = {"routing", {5000, 512, 20000}},
    [SF_PUNT_GATEWAY] = {"gateway", {2000, 256, 16000}},
    [SF_PUNT_NEIGHBOR_ANSWER] = {"neighbor_answer", {2000, 256, 16000}},
    [SF_PUNT_NEIGHBOR_QUESTION] = {"neighbor_question", {2000, 256, 16000}},
    [SF_PUNT_NEIGHBOR_TWIN] = {"neighbor_twin", {2000, 256, 16000}},
    [SF_PUNT_NEIGHBOR_OTHER] = {"neighbor_other", {2000, 256, 16000}},
    [SF_PUNT_MLD_QUERY] = {"mld_query", {100, 50, 2000}},
    [SF_PUNT_MEMBERSHIP] = {"membership", {10000, 512, 40000}},
    [SF_PUNT_ECHO] = {"echo", {20000, 512, 40000}},
    [SF_PUNT_LOCAL] = {"local", {20000, 512, 80000}},
    [SF_PUNT_BROADCAST] = {"broadcast", {1000, 128, 8000}},
    [SF_PUNT_MULTICAST] = {"multicast", {1000, 128, 4000}},
    [SF_PUNT_RESOLVE] = {"resolve", {2000, 256, 16000}},
    [SF_PUNT_FRAGMENT] = {"fragment", {20000, 256, 80000}},
    /* RFC 1812, 4.3.2.8; RFC 4443, 2.4 (f). */
    [SF_PUNT_TIME_EXCEEDED] = {"time_exceeded", {250, 50, 16000}},
    [SF_PUNT_TOO_BIG] = {"too_big", {250, 50, 16000}},
    [SF_PUNT_UNREACHABLE] = {"unreachable", {250, 50, 16000}},
    [SF_PUNT_PROHIBITED] = {"prohibited", {250, 50, 16000}},
    [SF_PUNT_HOST_UNREACHABLE] = {"host_unreachable", {1000, 200, 8000}},
    [SF_PUNT_PORT_UNREACHABLE] = {"port_unreachable", {1000, 200, 8000}},
    [SF_PUNT_INVALID] = {.name = "invalid"},
    [SF_PUNT_HELD] = {.name = "held"},
    [SF_PUNT_NEIGHBOR_TABLE] = {.name = "neighbor_table"},
    [SF_PUNT_MEMBERSHIP_TABLE] = {.name = "membership_table"},
    [SF_PUNT_OUTPUT] = {.name = "output"},
};

const char *sf_punt_class_name(enum sf_punt_class punt_class)
{
    return classes[punt_class].name;
}

const struct sf_policer_profile *sf_punt_class_profile(enum sf_punt_class punt_class)
{
    return &classes[punt_class].profile;
}
