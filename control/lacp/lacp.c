#include "control/lacp/lacp.h"

#include <stddef.h>

/* IEEE 802.1AX, 6.4.4. */
#define SECOND_NS UINT64_C(1000000000)
#define FAST_PERIOD_NS SECOND_NS
#define SLOW_PERIOD_NS (30 * SECOND_NS)
#define TIMEOUT_NS (3 * SECOND_NS)
#define LONG_TIMEOUT_NS (90 * SECOND_NS)

#define MIDDLE_PRIORITY RTE_BE16(0x8000)

static uint8_t own_state(const struct sf_lacp *lacp)
{
    return SF_LACP_ACTIVE | SF_LACP_AGGREGATES | (lacp->is_slow ? 0 : SF_LACP_SHORT_TIMEOUT);
}

static void reset_link(const struct sf_lacp *lacp, struct sf_lacp_link *link, rte_be16_t port)
{
    *link = (struct sf_lacp_link){
        .actor = {MIDDLE_PRIORITY, .key = RTE_BE16(1), MIDDLE_PRIORITY, port, own_state(lacp)}};
    memcpy(link->actor.system, lacp->system, SF_MAC_SIZE);
}

void sf_lacp_add_link(struct sf_lacp *lacp)
{
    uint32_t taken = 1; /* 0 is no port */
    for (unsigned i = 0; i < lacp->count; i++)
        taken |= 1U << rte_be_to_cpu_16(lacp->links[i].actor.port);
    reset_link(lacp, &lacp->links[lacp->count++], rte_cpu_to_be_16(__builtin_ctz(~taken)));
}

void sf_lacp_set_system(struct sf_lacp *lacp, const uint8_t system[SF_MAC_SIZE])
{
    memcpy(lacp->system, system, SF_MAC_SIZE);
    for (unsigned i = 0; i < lacp->count; i++)
        reset_link(lacp, &lacp->links[i], lacp->links[i].actor.port);
}

void sf_lacp_init(struct sf_lacp *lacp, const uint8_t system[SF_MAC_SIZE], unsigned count)
{
    *lacp = (struct sf_lacp){.min_links = 1};
    sf_lacp_set_system(lacp, system);
    while (lacp->count < count)
        sf_lacp_add_link(lacp);
}

static bool is_same_port(const struct sf_lacp_end *a, const struct sf_lacp_end *b)
{
    return memcmp(a, b, offsetof(struct sf_lacp_end, state)) == 0 &&
           !((a->state ^ b->state) & SF_LACP_AGGREGATES);
}

/* A cable between two of our own links leads nowhere. */
static bool has_partner(const struct sf_lacp_link *link)
{
    return (link->hearing == SF_LACP_CURRENT || link->hearing == SF_LACP_OVERDUE) &&
           link->partner.port != 0 && !link->is_leaving &&
           memcmp(link->partner.system, link->actor.system, SF_MAC_SIZE) != 0;
}

/* 6.4.9, recordPDU. */
static bool partner_is_in_sync(const struct sf_lacp_link *link)
{
    return link->hearing == SF_LACP_CURRENT && sf_lacp_is(&link->partner, SF_LACP_IN_SYNC) &&
           (link->partner_knows_us || !sf_lacp_is(&link->partner, SF_LACP_AGGREGATES));
}

static bool may_join(const struct sf_lacp_link *link, const struct sf_lacp_link *leader)
{
    if (!leader || !has_partner(link))
        return false;
    return link == leader || (link->partner.state & leader->partner.state & SF_LACP_AGGREGATES &&
                              memcmp(&link->partner, &leader->partner,
                                     offsetof(struct sf_lacp_end, port_priority)) == 0);
}

/* Links that lead to different partners cannot be used together. The partner that carries traffic
 * is kept; otherwise the best is one with enough links, then with most in sync, then with most. */
static const struct sf_lacp_link *choose_leader(const struct sf_lacp *lacp)
{
    const struct sf_lacp_link *best = NULL, *end = lacp->links + lacp->count;
    for (const struct sf_lacp_link *link = lacp->links; link < end; link++)
        if (link->selected && sf_lacp_is(&link->actor, SF_LACP_IN_SYNC) && has_partner(link) &&
            partner_is_in_sync(link))
            return link;

    unsigned best_score = 0;
    for (const struct sf_lacp_link *leader = lacp->links; leader < end; leader++) {
        unsigned links = 0, in_sync = 0;
        for (const struct sf_lacp_link *link = lacp->links; link < end; link++) {
            links += may_join(link, leader);
            in_sync += may_join(link, leader) && partner_is_in_sync(link);
        }
        unsigned score = (links >= lacp->min_links) << 16 | in_sync << 8 | links;
        if (score > best_score) {
            best = leader;
            best_score = score;
        }
    }
    return best;
}

static uint32_t if_enough(struct sf_lacp *lacp, uint32_t links)
{
    if ((unsigned)__builtin_popcount(links) >= lacp->min_links)
        return links;
    lacp->has_too_few |= links != 0;
    return 0;
}

/* 6.4.14 and 6.4.15, with collecting and distributing controlled apart. Each of the three steps
 * waits until enough links can take it. It counts on only the partner's earlier step, so two ends
 * that both have a minimum do not wait for each other. */
static void settle(struct sf_lacp *lacp)
{
    const struct sf_lacp_link *leader = choose_leader(lacp);
    uint32_t selected = 0, partner_in_sync = 0, partner_collects = 0;
    for (unsigned i = 0; i < lacp->count; i++) {
        struct sf_lacp_link *link = &lacp->links[i];
        link->selected = may_join(link, leader);
        selected |= (uint32_t)link->selected << i;
        partner_in_sync |= (uint32_t)partner_is_in_sync(link) << i;
        partner_collects |= (uint32_t)sf_lacp_is(&link->partner, SF_LACP_COLLECTING) << i;
    }
    lacp->has_too_few = false;
    uint32_t in_sync = if_enough(lacp, selected);
    uint32_t collects = if_enough(lacp, in_sync & partner_in_sync);
    uint32_t distributes = if_enough(lacp, collects & partner_collects);
    for (unsigned i = 0; i < lacp->count; i++) {
        struct sf_lacp_link *link = &lacp->links[i];
        uint8_t state = own_state(lacp) | (in_sync >> i & 1) * SF_LACP_IN_SYNC |
                        (collects >> i & 1) * SF_LACP_COLLECTING |
                        (distributes >> i & 1) * SF_LACP_DISTRIBUTING |
                        (link->partner.port == 0) * SF_LACP_DEFAULTED |
                        (link->hearing == SF_LACP_OVERDUE) * SF_LACP_EXPIRED;
        link->has_news |= state != link->actor.state;
        link->actor.state = state;
    }
}

void sf_lacp_set_slow(struct sf_lacp *lacp, bool is_slow, uint64_t now_ns)
{
    if (is_slow == lacp->is_slow)
        return;
    lacp->is_slow = is_slow;
    for (struct sf_lacp_link *link = lacp->links; link < lacp->links + lacp->count; link++) {
        if (is_slow && link->hearing == SF_LACP_CURRENT) {
            link->waits_long = true;
            link->overdue_ns = now_ns + LONG_TIMEOUT_NS;
        }
    }
    settle(lacp);
}

void sf_lacp_set_min_links(struct sf_lacp *lacp, unsigned min_links)
{
    if (min_links == lacp->min_links)
        return;
    lacp->min_links = min_links;
    settle(lacp);
}

void sf_lacp_set_leaving(struct sf_lacp *lacp, unsigned index, bool is_leaving)
{
    lacp->links[index].is_leaving = is_leaving;
    lacp->links[index].sent_ns[2] = 0; /* this news cannot wait for the rate limit */
    settle(lacp);
}

void sf_lacp_remove_link(struct sf_lacp *lacp, unsigned index)
{
    struct sf_lacp_link *link = &lacp->links[index];
    memmove(link, link + 1, (--lacp->count - index) * sizeof(*link));
    settle(lacp);
}

void sf_lacp_set_link(struct sf_lacp *lacp, unsigned index, bool up, uint64_t now_ns)
{
    struct sf_lacp_link *link = &lacp->links[index];
    if (up == (link->hearing != SF_LACP_LINK_DOWN))
        return;
    link->hearing = up ? SF_LACP_OVERDUE : SF_LACP_LINK_DOWN;
    link->partner = (struct sf_lacp_end){0};
    link->overdue_ns = now_ns + TIMEOUT_NS;
    link->has_news = true;
    settle(lacp);
}

/* 6.4.12. */
void sf_lacp_hear(struct sf_lacp *lacp, unsigned index, const struct sf_lacpdu *message,
                  uint64_t now_ns)
{
    struct sf_lacp_link *link = &lacp->links[index];
    if (link->hearing == SF_LACP_LINK_DOWN)
        return;
    const uint8_t echoed =
        SF_LACP_ACTIVE | SF_LACP_SHORT_TIMEOUT | SF_LACP_AGGREGATES | SF_LACP_IN_SYNC;
    link->partner_knows_us = is_same_port(&message->partner, &link->actor);
    link->has_news |=
        !link->partner_knows_us || (message->partner.state ^ link->actor.state) & echoed;
    link->selected &= is_same_port(&message->actor, &link->partner);
    link->partner = message->actor;
    link->waits_long = lacp->is_slow || (link->waits_long && link->hearing == SF_LACP_CURRENT &&
                                         !sf_lacp_is(&message->partner, SF_LACP_SHORT_TIMEOUT));
    link->hearing = SF_LACP_CURRENT;
    link->overdue_ns = now_ns + (link->waits_long ? LONG_TIMEOUT_NS : TIMEOUT_NS);
    settle(lacp);
}

void sf_lacp_tick(struct sf_lacp *lacp, uint64_t now_ns)
{
    for (struct sf_lacp_link *link = lacp->links; link < lacp->links + lacp->count; link++) {
        if (now_ns < link->overdue_ns || link->hearing == SF_LACP_LINK_DOWN ||
            link->hearing == SF_LACP_NO_PARTNER)
            continue;
        link->hearing = link->hearing == SF_LACP_CURRENT ? SF_LACP_OVERDUE : SF_LACP_NO_PARTNER;
        link->overdue_ns = now_ns + TIMEOUT_NS;
        link->partner.state &= ~SF_LACP_IN_SYNC;
        if (link->hearing == SF_LACP_NO_PARTNER)
            link->partner = (struct sf_lacp_end){0};
        settle(lacp);
    }
}

/* 6.4.13 and 6.4.16: as often as the partner asks, and never over three times in a second. Without
 * a partner we go on asking every second, so that a passive one is soon found. */
bool sf_lacp_speak(struct sf_lacp *lacp, unsigned index, uint64_t now_ns, struct sf_lacpdu *message)
{
    struct sf_lacp_link *link = &lacp->links[index];
    bool slowly =
        link->hearing == SF_LACP_CURRENT && !sf_lacp_is(&link->partner, SF_LACP_SHORT_TIMEOUT);
    bool is_due = now_ns - link->sent_ns[0] >= (slowly ? SLOW_PERIOD_NS : FAST_PERIOD_NS);
    if (link->hearing == SF_LACP_LINK_DOWN || !(is_due || link->has_news) ||
        now_ns - link->sent_ns[2] < FAST_PERIOD_NS)
        return false;
    memmove(link->sent_ns + 1, link->sent_ns, 2 * sizeof(link->sent_ns[0]));
    link->sent_ns[0] = now_ns;
    link->has_news = false;
    *message = (struct sf_lacpdu){link->actor, link->partner};
    return true;
}

struct sf_lacpdu sf_lacp_farewell(struct sf_lacpdu message)
{
    message.actor.state &= ~(SF_LACP_IN_SYNC | SF_LACP_COLLECTING | SF_LACP_DISTRIBUTING);
    return message;
}
