#include "dataplane/outcome.h"

const struct sf_reason_info sf_reasons[SF_REASON_COUNT] = {
    [SF_REASON_FORWARD] = {"forward", SF_FORWARD, SF_NOT_PUNTED},
    [SF_REASON_TRUNCATED_FRAME] = {"truncated_frame", SF_TRUNCATED, SF_NOT_PUNTED},
    [SF_REASON_UNKNOWN_VLAN] = {"unknown_vlan", SF_MARTIAN, SF_NOT_PUNTED},
    [SF_REASON_BOND_BACKUP] = {"bond_backup", SF_MARTIAN, SF_NOT_PUNTED},
    [SF_REASON_OTHER_HOST] = {"other_host", SF_MARTIAN, SF_NOT_PUNTED},
    [SF_REASON_ARP] = {"arp", SF_LOCAL, SF_PUNT_NEIGHBOR_OTHER},
    [SF_REASON_LINK_MULTICAST] = {"link_multicast", SF_MULTICAST, SF_PUNT_MULTICAST},
    [SF_REASON_NOT_IP] = {"not_ip", SF_NOT_IP, SF_PUNT_LINK},
    [SF_REASON_TRUNCATED_HEADER] = {"truncated_header", SF_TRUNCATED, SF_NOT_PUNTED},
    [SF_REASON_TRUNCATED_PAYLOAD] = {"truncated_payload", SF_TRUNCATED, SF_NOT_PUNTED},
    [SF_REASON_BAD_VERSION] = {"bad_version", SF_BAD_HEADER, SF_NOT_PUNTED},
    [SF_REASON_BAD_HEADER_LENGTH] = {"bad_header_length", SF_BAD_HEADER, SF_NOT_PUNTED},
    [SF_REASON_BAD_TOTAL_LENGTH] = {"bad_total_length", SF_BAD_HEADER, SF_NOT_PUNTED},
    [SF_REASON_BAD_OPTIONS] = {"bad_options", SF_BAD_HEADER, SF_NOT_PUNTED},
    [SF_REASON_BAD_CHECKSUM] = {"bad_checksum", SF_BAD_CHECKSUM, SF_NOT_PUNTED},
    [SF_REASON_IP_MULTICAST] = {"ip_multicast", SF_MULTICAST, SF_PUNT_MULTICAST},
    [SF_REASON_MARTIAN_SOURCE] = {"martian_source", SF_MARTIAN, SF_NOT_PUNTED},
    [SF_REASON_MARTIAN_DESTINATION] = {"martian_destination", SF_MARTIAN, SF_NOT_PUNTED},
    [SF_REASON_LINK_LOCAL_SOURCE] = {"link_local_source", SF_MARTIAN, SF_NOT_PUNTED},
    [SF_REASON_LINK_LOCAL_DESTINATION] = {"link_local_destination", SF_MARTIAN, SF_NOT_PUNTED},
    [SF_REASON_TTL_EXPIRED] = {"ttl_expired", SF_TTL_EXPIRED, SF_PUNT_TIME_EXCEEDED},
    [SF_REASON_LOCAL] = {"local", SF_LOCAL, SF_PUNT_LOCAL},
    [SF_REASON_NO_ROUTE] = {"no_route", SF_NO_ROUTE, SF_PUNT_UNREACHABLE},
    [SF_REASON_PROHIBITED] = {"prohibited", SF_NO_ROUTE, SF_PUNT_PROHIBITED},
    [SF_REASON_BLACKHOLE] = {"blackhole", SF_BLACKHOLE, SF_NOT_PUNTED},
    [SF_REASON_DIRECTED_BROADCAST] = {"directed_broadcast", SF_MULTICAST, SF_NOT_PUNTED},
    [SF_REASON_EGRESS_DOWN] = {"egress_down", SF_NO_ROUTE, SF_PUNT_UNREACHABLE},
    [SF_REASON_TOO_BIG] = {"too_big", SF_TOO_BIG, SF_PUNT_TOO_BIG},
    [SF_REASON_FRAGMENT] = {"fragment", SF_FORWARD, SF_PUNT_FRAGMENT},
    [SF_REASON_FRAGMENT_POLICED] = {"fragment_policed", SF_TOO_BIG, SF_NOT_PUNTED},
    [SF_REASON_NO_NEIGHBOR] = {"no_neighbor", SF_NO_NEIGHBOR, SF_PUNT_RESOLVE},
    [SF_REASON_NEIGHBOR_QUEUE_FULL] = {"neighbor_queue_full", SF_NO_NEIGHBOR, SF_PUNT_HELD},
    [SF_REASON_TX_FULL] = {"tx_full", SF_TX_FULL, SF_NOT_PUNTED},
    [SF_REASON_TX_FULL_EF] = {"tx_full_ef", SF_TX_FULL, SF_NOT_PUNTED},
    [SF_REASON_TX_FULL_CS6] = {"tx_full_cs6", SF_TX_FULL, SF_NOT_PUNTED},
    [SF_REASON_TX_FULL_CS7] = {"tx_full_cs7", SF_TX_FULL, SF_NOT_PUNTED},
    [SF_REASON_RPF] = {"rpf", SF_MARTIAN, SF_NOT_PUNTED},
};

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
