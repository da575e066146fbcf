#include "dataplane/verdict.h"

const char *sf_verdict_name(enum sf_verdict verdict)
{
    static const char *const names[SF_VERDICT_COUNT] = {
        [SF_FORWARD] = "forward",           [SF_LOCAL] = "local",
        [SF_NO_ROUTE] = "no_route",         [SF_BLACKHOLE] = "blackhole",
        [SF_TTL_EXPIRED] = "ttl_expired",   [SF_BAD_HEADER] = "bad_header",
        [SF_BAD_CHECKSUM] = "bad_checksum", [SF_NOT_IP] = "not_ip",
        [SF_MULTICAST] = "multicast",       [SF_MARTIAN] = "martian",
        [SF_TOO_BIG] = "too_big",           [SF_TRUNCATED] = "truncated",
        [SF_NO_NEIGHBOR] = "no_neighbor",   [SF_TX_FULL] = "tx_full",
    };
    return names[verdict];
}
