#include "control/devices/bond.h"

#include <stdlib.h>

#include <rte_ring.h>

#include "control/publish/publish.h"
#include "dataplane/clock.h"
#include "tables/random.h"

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
    *bond = (struct sf_bond){name, mode, 0, members, members[0], .buckets = buckets};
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

/* An active member stays so while its link is up, since each change costs the switches a flood. */
static unsigned choose_active(const struct sf_bond *bond)
{
    unsigned chosen = bond->count;
    for (unsigned i = bond->count; i-- > 0;) {
        if (can_send(bond, i) && bond->states[i] == SF_MEMBER_ACTIVE)
            return i;
        chosen = can_send(bond, i) ? i : chosen;
    }
    return chosen;
}

static enum sf_member_state state_of(const struct sf_bond *bond, unsigned i, unsigned active)
{
    const struct sf_lacp_link *link = &bond->lacp.links[i];
    if (!sf_device_is_there(bond->members[i]))
        return SF_MEMBER_ABSENT;
    if (!can_send(bond, i))
        return SF_MEMBER_DOWN;
    if (bond->mode == SF_BOND_ACTIVE_BACKUP)
        return i == active ? SF_MEMBER_ACTIVE : SF_MEMBER_BACKUP;
    if (sf_lacp_is(&link->actor, SF_LACP_DISTRIBUTING))
        return SF_MEMBER_ACTIVE;
    if (link->hearing != SF_LACP_CURRENT)
        return SF_MEMBER_NO_PARTNER;
    return link->selected ? SF_MEMBER_NEGOTIATING : SF_MEMBER_WRONG_PARTNER;
}

static void choose_members(struct sf_bond *bond)
{
    unsigned active = choose_active(bond);
    uint32_t sending = 0;
    for (unsigned i = 0; i < bond->count; i++) {
        struct sf_open_device *member = bond->members[i];
        enum sf_member_state state = state_of(bond, i, active);
        if (state != bond->states[i] && state != SF_MEMBER_ABSENT)
            sf_log("%s: member %s: %s", bond->name, member->name.text, sf_member_state_name(state));
        bond->states[i] = state;
        sending |= state == SF_MEMBER_ACTIVE ? bit_of(member) : 0;
        bool collecting =
            state == SF_MEMBER_ACTIVE || sf_lacp_is(&bond->lacp.links[i].actor, SF_LACP_COLLECTING);
        if (!bond->lacp.links[i].is_leaving)
            sf_publish_collecting(&member->shared, collecting);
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
    sf_lacp_remove_link(&bond->lacp, index);
    choose_members(bond);
    if (!bond->sending) /* even then no bucket may lead to a slot that is free */
        sf_group_deal(bond->buckets, bit_of(bond->members[0]));
}

/* NULL if the member has no buffer, or no room to queue it. */
static struct rte_mbuf *begin_frame(const struct sf_open_device *member)
{
    struct rte_mbuf *frame =
        rte_ring_full(member->shared.from_control) ? NULL : rte_pktmbuf_alloc(member->pool);
    if (!frame)
        return NULL;
    frame->pkt_len = frame->data_len = sizeof(struct sf_ethernet) + SF_LACPDU_SIZE;
    struct sf_ethernet *header = sf_ethernet_of(frame);
    memcpy(header->destination, sf_slow_protocols_group, SF_MAC_SIZE);
    memcpy(header->source, member->shared.mac, SF_MAC_SIZE);
    header->type = SF_TYPE_SLOW_PROTOCOLS;
    return frame;
}

static bool send_message(const struct sf_open_device *member, const uint8_t bytes[SF_LACPDU_SIZE])
{
    struct rte_mbuf *frame = begin_frame(member);
    if (!frame)
        return false;
    memcpy(sf_payload_of(frame), bytes, SF_LACPDU_SIZE);
    rte_ring_sp_enqueue(member->shared.from_control, frame);
    return true;
}

static void speak(struct sf_bond *bond, uint64_t now_ns)
{
    for (unsigned i = 0; i < bond->count; i++) {
        struct sf_lacpdu message;
        uint8_t bytes[SF_LACPDU_SIZE];
        if (!sf_lacp_speak(&bond->lacp, i, now_ns, &message))
            continue;
        sf_lacpdu_write(&message, bytes);
        bond->lacp.links[i].has_news = !send_message(bond->members[i], bytes);
    }
}

void sf_bond_follow(struct sf_bond *bond)
{
    uint64_t now_ns = sf_now_ns();
    for (unsigned i = 0; i < bond->count && bond->mode == SF_BOND_LACP; i++)
        sf_lacp_set_link(&bond->lacp, i, bond->members[i]->link_up, now_ns);
    sf_lacp_tick(&bond->lacp, now_ns);
    choose_members(bond);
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
    uint8_t answer[SF_LACPDU_SIZE];
    if (sf_lacpdu_read(sf_payload_of(frame), size, &message)) {
        sf_lacp_hear(&bond->lacp, i, &message, sf_now_ns());
        sf_bond_follow(bond); /* at once: the partner may be sending already */
    } else if (sf_marker_answer(sf_payload_of(frame), size, answer)) {
        send_message(bond->members[i], answer);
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
        [SF_MEMBER_ACTIVE] = "active",
    };
    return names[state];
}
