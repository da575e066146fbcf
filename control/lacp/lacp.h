/* LACP (IEEE 802.1AX, clause 6) for one bond: which of its links may carry traffic.
 *
 * It knows frames and times, not devices. We are always active. We ask the partner to speak every
 * second, or at the slow rate every 30, and leave it when it has missed three turns. A link with no
 * partner carries nothing.
 *
 * Threads: the control thread. Cost, for each function: linear in the links, or their square when
 * no link carries traffic. */
#ifndef SF_CONTROL_LACP_LACP_H
#define SF_CONTROL_LACP_LACP_H

#include "control/lacp/lacpdu.h"

#define SF_LACP_MOST_LINKS 16

struct sf_lacp_link {
    enum {
        SF_LACP_LINK_DOWN,
        SF_LACP_CURRENT,
        SF_LACP_OVERDUE,
        SF_LACP_NO_PARTNER,
    } hearing;
    struct sf_lacp_end actor, partner;
    bool partner_knows_us;
    bool selected;
    bool waits_long; /* the partner may be speaking at the slow rate */
    bool is_leaving; /* it tells the partner so, by being out of sync */
    bool has_news;
    uint64_t overdue_ns;   /* when `hearing` next gets worse */
    uint64_t sent_ns[3];   /* the latest first */
    uint64_t last_idle_ns; /* the bond's: when it last saw that the link did not distribute */
};

struct sf_lacp {
    uint8_t system[SF_MAC_SIZE];
    bool is_slow;
    unsigned min_links;
    bool has_too_few; /* some links are ready, and wait for more */
    unsigned count;
    struct sf_lacp_link links[SF_LACP_MOST_LINKS];
};

/* `system` names this end of the bond. Every link starts down. */
void sf_lacp_init(struct sf_lacp *lacp, const uint8_t system[SF_MAC_SIZE], unsigned count);

/* Adds a link at the end, down, with the lowest port number that is free. There must be room. */
void sf_lacp_add_link(struct sf_lacp *lacp);

/* Later links move up by one, and keep their port numbers. */
void sf_lacp_remove_link(struct sf_lacp *lacp, unsigned index);

void sf_lacp_set_leaving(struct sf_lacp *lacp, unsigned index, bool is_leaving);

/* No link is lost by a change. The short timeout begins when the partner has shown that it knows.
 */
void sf_lacp_set_slow(struct sf_lacp *lacp, bool is_slow, uint64_t now_ns);

/* With fewer links ready, none carries traffic, and the partner is told to send none. */
void sf_lacp_set_min_links(struct sf_lacp *lacp, unsigned min_links);

/* Every link starts again, down. */
void sf_lacp_set_system(struct sf_lacp *lacp, const uint8_t system[SF_MAC_SIZE]);

void sf_lacp_set_link(struct sf_lacp *lacp, unsigned index, bool up, uint64_t now_ns);
void sf_lacp_hear(struct sf_lacp *lacp, unsigned index, const struct sf_lacpdu *message,
                  uint64_t now_ns);

/* Runs the timers. Call it at least ten times a second. */
void sf_lacp_tick(struct sf_lacp *lacp, uint64_t now_ns);

/* True if `message` is to be sent on the link now. Act on the links' states first. */
bool sf_lacp_speak(struct sf_lacp *lacp, unsigned index, uint64_t now_ns,
                   struct sf_lacpdu *message);

/* What to send in place of `message` on a link that is about to close. */
struct sf_lacpdu sf_lacp_farewell(struct sf_lacpdu message);

static inline bool sf_lacp_is(const struct sf_lacp_end *end, enum sf_lacp_state state)
{
    return (end->state & state) == state;
}

#endif
