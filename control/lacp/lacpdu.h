/* The messages of LACP and of its marker protocol, after the Ethernet header. Threads: any. */
#ifndef SF_CONTROL_LACP_LACPDU_H
#define SF_CONTROL_LACP_LACPDU_H

#include "dataplane/wire.h"

#define SF_LACPDU_SIZE 110

extern const uint8_t sf_slow_protocols_group[SF_MAC_SIZE];

enum sf_lacp_state {
    SF_LACP_ACTIVE = 1 << 0,
    SF_LACP_SHORT_TIMEOUT = 1 << 1,
    SF_LACP_AGGREGATES = 1 << 2,
    SF_LACP_IN_SYNC = 1 << 3,
    SF_LACP_COLLECTING = 1 << 4,
    SF_LACP_DISTRIBUTING = 1 << 5,
    SF_LACP_DEFAULTED = 1 << 6,
    SF_LACP_EXPIRED = 1 << 7,
};

/* One end of a link, as on the wire. */
struct sf_lacp_end {
    rte_be16_t system_priority;
    uint8_t system[SF_MAC_SIZE];
    rte_be16_t key;
    rte_be16_t port_priority;
    rte_be16_t port;
    uint8_t state;
} SF_WIRE;

struct sf_lacpdu {
    struct sf_lacp_end actor, partner;
};

struct sf_slow_frame {
    struct sf_ethernet header;
    uint8_t message[SF_LACPDU_SIZE];
} SF_WIRE;

/* False if the bytes are not an LACP message. */
bool sf_lacpdu_read(const uint8_t *bytes, size_t size, struct sf_lacpdu *message);
void sf_lacpdu_write(const struct sf_lacpdu *message, uint8_t bytes[SF_LACPDU_SIZE]);

/* False if the bytes are not a marker that asks for an answer. */
bool sf_marker_answer(const uint8_t *bytes, size_t size, uint8_t answer[SF_LACPDU_SIZE]);

#endif
