#include "control/devices/bond.h"

#include <stdlib.h>

#include <rte_ether.h>
#include <rte_ring.h>

#include "control/publish/publish.h"
#include "dataplane/clock.h"
#include "dataplane/sampler.h"
#include "tables/random.h"

#define SHORTEST_FRAME ((size_t)RTE_ETHER_MIN_LEN - RTE_ETHER_CRC_LEN)
/* So that a primary whose link flaps does not take the traffic each time. */
#define PRIMARY_DELAY_NS (2ULL * SF_NS_PER_SECOND)
/* For the switches to learn that the traffic has moved. Broadcasts come in twice meanwhile. */
#define HANDOVER_NS (SF_NS_PER_SECOND / 4)
/* A switch may say that it collects on a link before its data plane does, as Open vSwitch does. */
#define JOIN_DELAY_NS (SF_NS_PER_SECOND / 2)

static uint32_t bit_of(const struct sf_open_device *member)
{
    return 1U << member->shared.slot;
}

/* Its port number in LACP is unique in the bond, and stays, so it also picks the member's flows. */
void sf_bond_add(struct sf_bond *bond)
{
    unsigned index = bond->count++;
    struct sf_device *member = &bond->members[index]->shared;
    sf_lacp_add_link(&bond->lacp);
    unsigned number = rte_be_to_cpu_16(bond->lacp.links[index].actor.port) - 1;
    bond->buckets->members[member->slot] = (struct sf_group_member){sf_mix(number), 1};
    bond->states[index] = SF_MEMBER_ABSENT;
    sf_publish_collecting(member, false);
}

struct sf_bond *sf_bond_create(const char *name, enum sf_bond_mode mode,
                               const uint8_t mac[SF_MAC_SIZE],
                               struct sf_open_device *const *members, unsigned count)
{
    static const struct sf_group_member no_members[SF_MAX_DEVICES];
    struct sf_bond *bond = malloc(sizeof(*bond));
    struct sf_group *buckets = bond ? sf_group_create(no_members, SF_MAX_DEVICES) : NULL;
    if (!buckets) {
        free(bond);
        return NULL;
    }
    *bond = (struct sf_bond){
        name, mode, 0, members, members[0], .settings.min_links = 1, .buckets = buckets};
    sf_lacp_init(&bond->lacp, mac, 0);
    while (bond->count < count)
        sf_bond_add(bond);
    sf_group_deal(buckets, bit_of(members[0]));

    bond->anchor->stands_for_bond = true;
    sf_publish_bond(bond->anchor->engine, bond->anchor->shared.slot, buckets);
    return bond;
}

void sf_bond_destroy(struct sf_bond *bond)
{
    if (!bond)
        return;
    sf_publish_bond(bond->anchor->engine, bond->anchor->shared.slot, NULL);
    sf_device_leave_bond(bond->anchor);
    free(bond->buckets);
    free(bond);
}

static bool can_send(const struct sf_bond *bond, unsigned i)
{
    return bond->members[i]->link_up && !bond->lacp.links[i].is_leaving;
}

/* An active member gives way only to the primary, since each change costs the switches a flood. */
static unsigned choose_active(const struct sf_bond *bond, uint64_t now_ns)
{
    unsigned none = bond->count, first = none, active = none, primary = none;
    for (unsigned i = bond->count; i-- > 0;) {
        if (!can_send(bond, i))
            continue;
        first = i;
        active = bond->states[i] == SF_MEMBER_ACTIVE ? i : active;
        primary = bond->members[i] == bond->settings.primary ? i : primary;
    }
    if (active == none)
        return primary != none ? primary : first;
    bool is_steady = primary != none && bond->states[primary] == SF_MEMBER_BACKUP &&
                     now_ns - bond->since_ns[primary] >= PRIMARY_DELAY_NS;
    return is_steady ? primary : active;
}

static bool distributes(const struct sf_bond *bond, unsigned i)
{
    return can_send(bond, i) && sf_lacp_is(&bond->lacp.links[i].actor, SF_LACP_DISTRIBUTING);
}

/* A member waits only while others carry the traffic, since the wait then costs nothing. */
static bool must_wait_to_join(const struct sf_bond *bond, unsigned i, uint64_t now_ns)
{
    bool is_carried = false;
    for (unsigned other = 0; other < bond->count; other++)
        is_carried |= bond->sending & bit_of(bond->members[other]) && distributes(bond, other);
    return is_carried && bond->states[i] != SF_MEMBER_ACTIVE &&
           now_ns - bond->lacp.links[i].last_idle_ns < JOIN_DELAY_NS;
}

static enum sf_member_state state_of(const struct sf_bond *bond, unsigned i, unsigned active,
                                     uint64_t now_ns)
{
    const struct sf_lacp_link *link = &bond->lacp.links[i];
    if (!sf_device_is_there(bond->members[i]))
        return SF_MEMBER_ABSENT;
    if (!can_send(bond, i))
        return SF_MEMBER_DOWN;
    if (bond->mode == SF_BOND_ACTIVE_BACKUP)
        return i == active ? SF_MEMBER_ACTIVE : SF_MEMBER_BACKUP;
    if (distributes(bond, i))
        return must_wait_to_join(bond, i, now_ns) ? SF_MEMBER_NEGOTIATING : SF_MEMBER_ACTIVE;
    if (link->hearing != SF_LACP_CURRENT)
        return SF_MEMBER_NO_PARTNER;
    if (!link->selected)
        return SF_MEMBER_WRONG_PARTNER;
    return bond->lacp.has_too_few ? SF_MEMBER_TOO_FEW : SF_MEMBER_NEGOTIATING;
}

static void change_state(struct sf_bond *bond, unsigned i, enum sf_member_state state,
                         uint64_t now_ns)
{
    const struct sf_open_device *member = bond->members[i];
    if (state != SF_MEMBER_ABSENT)
        sf_log("%s: member %s: %s", bond->name, member->name.text, sf_member_state_name(state));
    bond->relieved &= ~bit_of(member);
    if (bond->states[i] == SF_MEMBER_ACTIVE && state == SF_MEMBER_BACKUP)
        bond->relieved |= bit_of(member);
    bond->changed |= bit_of(member);
    bond->states[i] = state;
    bond->since_ns[i] = now_ns;
}

/* A switch may send as soon as it hears that we are in sync, and its packets then overtake the
 * LACPDU that would have us collect. */
static bool collects(const struct sf_bond *bond, unsigned i, uint64_t now_ns)
{
    return bond->states[i] == SF_MEMBER_ACTIVE ||
           sf_lacp_is(&bond->lacp.links[i].actor, SF_LACP_IN_SYNC) ||
           (bond->relieved & bit_of(bond->members[i]) && now_ns - bond->since_ns[i] < HANDOVER_NS);
}

static void choose_members(struct sf_bond *bond, uint64_t now_ns)
{
    unsigned active = choose_active(bond, now_ns);
    uint32_t sending = 0;
    for (unsigned i = 0; i < bond->count; i++) {
        struct sf_open_device *member = bond->members[i];
        if (!distributes(bond, i))
            bond->lacp.links[i].last_idle_ns = now_ns;
        enum sf_member_state state = state_of(bond, i, active, now_ns);
        if (state != bond->states[i])
            change_state(bond, i, state, now_ns);
        sending |= state == SF_MEMBER_ACTIVE ? bit_of(member) : 0;
        if (!bond->lacp.links[i].is_leaving)
            sf_publish_collecting(&member->shared, collects(bond, i, now_ns));
    }
    if (sending)
        sf_group_deal(bond->buckets, sending);
    bond->takeovers += bond->sending && sending && !(bond->sending & sending);
    bond->sending = sending;
}

void sf_bond_set_leaving(struct sf_bond *bond, unsigned index, bool is_leaving)
{
    sf_lacp_set_leaving(&bond->lacp, index, is_leaving);
}

void sf_bond_remove(struct sf_bond *bond, unsigned index)
{
    enum sf_member_state *state = &bond->states[index];
    memmove(state, state + 1, (--bond->count - index) * sizeof(*state));
    uint64_t *since_ns = &bond->since_ns[index];
    memmove(since_ns, since_ns + 1, (bond->count - index) * sizeof(*since_ns));
    sf_lacp_remove_link(&bond->lacp, index);
    choose_members(bond, sf_now_ns());
    if (!bond->sending) /* even then no bucket may lead to a slot that is free */
        sf_group_deal(bond->buckets, bit_of(bond->members[0]));
}

/* Its NIC's own. Some NICs have none, and some keep the bond's from an earlier run. */
static void choose_source(const struct sf_bond *bond, unsigned index, uint8_t mac[SF_MAC_SIZE])
{
    memcpy(mac, bond->members[index]->status.own_mac, SF_MAC_SIZE);
    bool is_usable = !(mac[0] & RTE_ETHER_GROUP_ADDR) && sf_mac_bits(mac) != 0;
    for (unsigned i = 0; i < index; i++)
        is_usable &= memcmp(mac, bond->members[i]->status.own_mac, SF_MAC_SIZE) != 0;
    if (is_usable && memcmp(mac, bond->lacp.system, SF_MAC_SIZE) != 0)
        return;
    uint64_t bits =
        sf_mix(sf_mix(sf_mac_bits(bond->lacp.system)) + bond->lacp.links[index].actor.port);
    memcpy(mac, &bits, SF_MAC_SIZE);
    mac[0] = (mac[0] & ~RTE_ETHER_GROUP_ADDR) | RTE_ETHER_LOCAL_ADMIN_ADDR;
}

/* False if the member has no buffer, or no room to queue it. */
static bool send_frame(const struct sf_bond *bond, unsigned index, const void *frame, size_t size)
{
    const struct sf_open_device *member = bond->members[index];
    struct rte_mbuf *packet =
        rte_ring_full(member->shared.from_control) ? NULL : rte_pktmbuf_alloc(member->pool);
    if (!packet)
        return false;
    packet->pkt_len = packet->data_len = RTE_MAX(size, SHORTEST_FRAME);
    memset(sf_ethernet_of(packet), 0, SHORTEST_FRAME);
    memcpy(sf_ethernet_of(packet), frame, size);
    choose_source(bond, index, sf_ethernet_of(packet)->source);
    sf_engine_count_output(member->engine, member->shared.untagged_port, packet->pkt_len);
    sf_sample_own(member->engine->forwarding, &member->shared, member->shared.untagged_port,
                  packet);
    rte_ring_sp_enqueue(member->shared.from_control, packet);
    return true;
}

bool sf_bond_send_lldp(const struct sf_bond *bond, const uint8_t *frame, size_t size)
{
    if (!bond || ((const struct sf_ethernet *)frame)->type != RTE_BE16(RTE_ETHER_TYPE_LLDP))
        return false;
    for (unsigned i = 0; i < bond->count; i++)
        if (bond->members[i]->link_up)
            send_frame(bond, i, frame, size);
    return true;
}

static struct sf_slow_frame blank_frame(void)
{
    struct sf_slow_frame frame = {.header.type = SF_TYPE_SLOW_PROTOCOLS};
    memcpy(frame.header.destination, sf_slow_protocols_group, SF_MAC_SIZE);
    return frame;
}

static void speak(struct sf_bond *bond, uint64_t now_ns)
{
    for (unsigned i = 0; i < bond->count; i++) {
        struct sf_lacpdu message;
        if (!sf_lacp_speak(&bond->lacp, i, now_ns, &message))
            continue;
        struct sf_slow_frame frame = blank_frame();
        sf_lacpdu_write(&message, frame.message);
        bond->lacp.links[i].has_news = !send_frame(bond, i, &frame, sizeof(frame));

        message = sf_lacp_farewell(message);
        sf_lacpdu_write(&message, frame.message);
        choose_source(bond, i, frame.header.source);
        sf_device_thread_set_farewell(bond->members[i]->thread, &frame);
    }
}

void sf_bond_set(struct sf_bond *bond, struct sf_bond_settings settings)
{
    bond->settings = settings;
}

void sf_bond_waive_min_links(struct sf_bond *bond, uint64_t duration_ns)
{
    bond->waived_until_ns = RTE_MAX(bond->waived_until_ns, sf_now_ns() + duration_ns);
}

void sf_bond_follow(struct sf_bond *bond)
{
    uint64_t now_ns = sf_now_ns();
    if (!bond->sending)
        bond->waived_until_ns = 0;
    sf_lacp_set_min_links(&bond->lacp,
                          now_ns < bond->waived_until_ns ? 1 : bond->settings.min_links);
    sf_lacp_set_slow(&bond->lacp, bond->settings.is_slow, now_ns);
    for (unsigned i = 0; i < bond->count && bond->mode == SF_BOND_LACP; i++)
        sf_lacp_set_link(&bond->lacp, i, bond->members[i]->link_up, now_ns);
    sf_lacp_tick(&bond->lacp, now_ns);
    choose_members(bond, now_ns);
    speak(bond, now_ns);
}

void sf_bond_hear(struct sf_bond *bond, unsigned slot, const struct rte_mbuf *frame)
{
    unsigned i = 0, size = sf_payload_readable(frame);
    while (i < bond->count && bond->members[i]->shared.slot != slot)
        i++;
    if (i == bond->count || bond->mode != SF_BOND_LACP)
        return;
    struct sf_lacpdu message;
    struct sf_slow_frame answer = blank_frame();
    if (sf_lacpdu_read(sf_payload_of(frame), size, &message)) {
        sf_lacp_hear(&bond->lacp, i, &message, sf_now_ns());
        sf_bond_follow(bond); /* at once: the partner may be sending already */
    } else if (sf_marker_answer(sf_payload_of(frame), size, answer.message)) {
        send_frame(bond, i, &answer, sizeof(answer));
    }
}

const char *sf_bond_mode_name(enum sf_bond_mode mode)
{
    static const char *const names[] = {
        [SF_BOND_LACP] = "lacp",
        [SF_BOND_ACTIVE_BACKUP] = "active-backup",
    };
    return names[mode];
}

const char *sf_member_state_name(enum sf_member_state state)
{
    static const char *const names[] = {
        [SF_MEMBER_ABSENT] = "absent",           [SF_MEMBER_DOWN] = "down",
        [SF_MEMBER_NO_PARTNER] = "no-partner",   [SF_MEMBER_WRONG_PARTNER] = "wrong-partner",
        [SF_MEMBER_NEGOTIATING] = "negotiating", [SF_MEMBER_BACKUP] = "backup",
        [SF_MEMBER_ACTIVE] = "active",           [SF_MEMBER_TOO_FEW] = "too-few",
    };
    return names[state];
}
