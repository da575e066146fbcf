#include "control/devices/lower_device.h"

#include <stdio.h>
#include <stdlib.h>

#include <rte_ring.h>

#include "control/publish/publish.h"

static bool open_devices(struct sf_lower_device *lower, struct sf_engine *engine,
                         const struct sf_device_request *request, struct sf_error *error)
{
    struct sf_device_request each = *request;
    for (const char *list = request->device; sf_device_list_next(&list, each.device);) {
        struct sf_open_device *device = sf_device_open(engine, each, error);
        if (!device)
            return false;
        lower->devices[lower->count++] = device;
        lower->shared = &lower->devices[0]->shared;
    }
    return true;
}

static bool make_bond(struct sf_lower_device *lower, enum sf_bond_mode mode, struct sf_error *error)
{
    lower->bond =
        sf_bond_create(lower->name, mode, lower->request.mac, lower->devices, lower->count);
    return lower->bond || sf_fail_memory(error);
}

struct sf_lower_device *sf_lower_open(struct sf_engine *engine,
                                      const struct sf_device_request *request,
                                      enum sf_bond_mode mode, struct sf_error *error)
{
    struct sf_lower_device *lower = calloc(1, sizeof(*lower));
    if (!lower) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    memcpy(lower->name, request->label, sizeof(lower->name));
    lower->request = *request;
    if (open_devices(lower, engine, request, error) &&
        (mode == SF_NO_BOND || make_bond(lower, mode, error)))
        return lower;
    sf_lower_close(lower);
    return NULL;
}

void sf_lower_close(struct sf_lower_device *lower)
{
    if (!lower)
        return;
    sf_bond_destroy(lower->bond);
    for (unsigned i = 0; i < lower->count; i++)
        sf_device_close(lower->devices[i]);
    free(lower);
}

void sf_lower_log_absence(const struct sf_lower_device *lower, const struct sf_open_device *device)
{
    if (device->status.state == SF_DEVICE_ABSENT)
        sf_log("%s: %sabsent: %s", lower->name, lower->bond ? "a member is " : "",
               device->status.reason.message);
}

static void add_up_speed(struct sf_lower_device *lower)
{
    struct sf_link_speed sum = {0};
    for (unsigned i = 0; i < lower->count; i++) {
        if (lower->bond && lower->bond->states[i] != SF_MEMBER_ACTIVE)
            continue;
        sum.mbps += lower->devices[i]->speed.mbps;
        sum.is_half_duplex |= lower->devices[i]->speed.is_half_duplex;
    }
    lower->has_new_speed = !sf_same_speed(sum, lower->speed);
    lower->speed = sum;
}

enum sf_lower_news sf_lower_poll(struct sf_lower_device *lower)
{
    bool changed = false, was_up = lower->link_up;
    for (unsigned i = 0; i < lower->count; i++) {
        if (!sf_device_poll(lower->devices[i]))
            continue;
        changed = true;
        if (lower->in_service)
            sf_lower_log_absence(lower, lower->devices[i]);
    }
    struct sf_bond *bond = lower->bond;
    if (bond && lower->in_service) /* until then no worker would carry its messages */
        sf_bond_follow(bond);
    lower->link_up = bond ? bond->sending != 0 : lower->devices[0]->link_up;
    add_up_speed(lower);
    if (bond && bond->takeovers != lower->takeovers_seen) {
        lower->takeovers_seen = bond->takeovers;
        return SF_LOWER_MOVED;
    }
    return changed || lower->has_new_speed || lower->link_up != was_up ? SF_LOWER_CHANGED
                                                                       : SF_NO_NEWS;
}

void sf_lower_change(struct sf_lower_device *lower, const struct sf_device_request *request)
{
    if (lower->bond && memcmp(lower->request.mac, request->mac, SF_MAC_SIZE) != 0)
        sf_lacp_set_system(&lower->bond->lacp, request->mac);
    lower->request = *request;
    for (unsigned i = 0; i < lower->count; i++)
        sf_device_change(lower->devices[i], *request);
}

void sf_lower_add_member(struct sf_lower_device *lower, struct sf_open_device *device)
{
    const struct sf_open_device *model = lower->devices[0];
    lower->devices[lower->count++] = device;
    sf_bond_add(lower->bond);
    sf_publish_receivers_like(&device->shared, &model->shared);
    device->other_mac_users = model->other_mac_users;
    sf_device_set_filters(device, &model->filters);
    sf_device_set_polled(device, model->wanted);
    sf_lower_log_absence(lower, device);
}

void sf_lower_remove_member(struct sf_lower_device *lower, unsigned index)
{
    struct sf_open_device *device = lower->devices[index];
    for (unsigned i = index + 1; i < lower->count; i++)
        lower->devices[i - 1] = lower->devices[i];
    lower->count--;
    sf_bond_remove(lower->bond, index);
    sf_device_stats_add(&lower->departed, sf_device_stats(device), 1);
    sf_device_retire(device);
}

const struct sf_open_device *sf_lower_find(const struct sf_lower_device *lower,
                                           enum sf_device_state state)
{
    for (unsigned i = 0; i < lower->count; i++)
        if (lower->devices[i]->status.state == state)
            return lower->devices[i];
    return NULL;
}

const uint8_t *sf_lower_mac(const struct sf_lower_device *lower)
{
    if (lower->bond)
        return lower->request.mac;
    const struct sf_device_status *status = &lower->devices[0]->status;
    return status->state == SF_DEVICE_RUNNING || status->state == SF_DEVICE_SHUT ? status->mac
                                                                                 : NULL;
}

const char *sf_lower_absence(const struct sf_lower_device *lower)
{
    for (unsigned i = 0; i < lower->count; i++)
        if (sf_device_is_there(lower->devices[i]))
            return NULL;
    return lower->devices[0]->status.reason.message;
}

struct rte_mempool *sf_lower_pool(const struct sf_lower_device *lower)
{
    const struct sf_open_device *running = sf_lower_find(lower, SF_DEVICE_RUNNING);
    return (running ? running : lower->devices[0])->pool;
}

const struct rte_ring *sf_lower_fullest_queue(const struct sf_lower_device *lower)
{
    const struct rte_ring *fullest = NULL;
    for (unsigned i = 0; lower->bond && i < lower->count; i++) {
        const struct rte_ring *queue = lower->devices[i]->shared.from_control;
        if (lower->bond->states[i] == SF_MEMBER_ACTIVE &&
            (!fullest || rte_ring_count(queue) > rte_ring_count(fullest)))
            fullest = queue;
    }
    return fullest ? fullest : lower->devices[0]->shared.from_control;
}

void sf_lower_set_receiver(struct sf_lower_device *lower, unsigned vlan, unsigned port,
                           bool receiving)
{
    for (unsigned i = 0; i < lower->count; i++) {
        sf_publish_receiver(&lower->devices[i]->shared, vlan, port, receiving);
        if (vlan == 0)
            sf_device_set_polled(lower->devices[i], receiving);
    }
}

void sf_lower_set_filters(struct sf_lower_device *lower, struct sf_filters *filters)
{
    if (lower->bond)
        sf_filters_add_group(filters, sf_slow_protocols_group);
    for (unsigned i = 0; i < lower->count; i++)
        sf_device_set_filters(lower->devices[i], filters);
}

void sf_lower_want_other_macs(struct sf_lower_device *lower, bool wanted)
{
    for (unsigned i = 0; i < lower->count; i++)
        sf_device_want_other_macs(lower->devices[i], wanted);
}

struct sf_device_stats sf_lower_stats(const struct sf_lower_device *lower)
{
    struct sf_device_stats sum = lower->departed;
    for (unsigned i = 0; i < lower->count; i++)
        sf_device_stats_add(&sum, sf_device_stats(lower->devices[i]), 1);
    return sum;
}
