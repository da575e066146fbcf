#include "control/ports/carrier.h"

#include <stdio.h>
#include <stdlib.h>

#include <rte_ring.h>

static bool open_devices(struct sf_carrier *carrier, struct sf_engine *engine,
                         const struct sf_device_request *request, struct sf_error *error)
{
    struct sf_device_request each = *request;
    for (const char *list = request->device; sf_device_list_next(&list, each.device);) {
        struct sf_open_device *device = sf_device_open(engine, each, error);
        if (!device)
            return false;
        carrier->devices[carrier->count++] = device;
    }
    return true;
}

static bool make_bond(struct sf_carrier *carrier, enum sf_bond_mode mode, struct sf_error *error)
{
    carrier->bond =
        sf_bond_create(carrier->name, mode, carrier->bond_mac, carrier->devices, carrier->count);
    return carrier->bond || sf_fail_memory(error);
}

struct sf_carrier *sf_carrier_open(struct sf_engine *engine,
                                   const struct sf_device_request *request, enum sf_bond_mode mode,
                                   struct sf_error *error)
{
    struct sf_carrier *carrier = calloc(1, sizeof(*carrier));
    if (!carrier) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    memcpy(carrier->name, request->label, sizeof(carrier->name));
    memcpy(carrier->bond_mac, request->mac, SF_MAC_SIZE);
    if (open_devices(carrier, engine, request, error) &&
        (mode == SF_NO_BOND || make_bond(carrier, mode, error)))
        return carrier;
    sf_carrier_close(carrier);
    return NULL;
}

void sf_carrier_close(struct sf_carrier *carrier)
{
    if (!carrier)
        return;
    sf_bond_destroy(carrier->bond);
    for (unsigned i = 0; i < carrier->count; i++)
        sf_device_close(carrier->devices[i]);
    free(carrier);
}

void sf_carrier_log_absence(const struct sf_carrier *carrier, const struct sf_open_device *device)
{
    if (device->status.state == SF_DEVICE_ABSENT)
        sf_log("%s: %sabsent: %s", carrier->name, carrier->bond ? "a member is " : "",
               device->status.reason.message);
}

enum sf_carrier_news sf_carrier_poll(struct sf_carrier *carrier)
{
    bool changed = false, was_up = carrier->link_up;
    for (unsigned i = 0; i < carrier->count; i++) {
        if (!sf_device_poll(carrier->devices[i]))
            continue;
        changed = true;
        if (carrier->devices[i]->wanted)
            sf_carrier_log_absence(carrier, carrier->devices[i]);
    }
    struct sf_bond *bond = carrier->bond;
    if (bond && carrier->devices[0]->wanted) /* until then no worker would carry its messages */
        sf_bond_follow(bond);
    carrier->link_up = bond ? bond->sending != 0 : carrier->devices[0]->link_up;
    if (bond && bond->takeovers != carrier->takeovers_seen) {
        carrier->takeovers_seen = bond->takeovers;
        return SF_CARRIER_MOVED;
    }
    return changed || carrier->link_up != was_up ? SF_CARRIER_CHANGED : SF_NO_NEWS;
}

const struct sf_open_device *sf_carrier_find(const struct sf_carrier *carrier,
                                             enum sf_device_state state)
{
    for (unsigned i = 0; i < carrier->count; i++)
        if (carrier->devices[i]->status.state == state)
            return carrier->devices[i];
    return NULL;
}

const uint8_t *sf_carrier_mac(const struct sf_carrier *carrier)
{
    if (carrier->bond)
        return carrier->bond_mac;
    return sf_carrier_find(carrier, SF_DEVICE_RUNNING) ? carrier->devices[0]->status.mac : NULL;
}

const char *sf_carrier_absence(const struct sf_carrier *carrier)
{
    return sf_carrier_find(carrier, SF_DEVICE_RUNNING) ? NULL
                                                       : carrier->devices[0]->status.reason.message;
}

struct rte_mempool *sf_carrier_pool(const struct sf_carrier *carrier)
{
    const struct sf_open_device *running = sf_carrier_find(carrier, SF_DEVICE_RUNNING);
    return (running ? running : carrier->devices[0])->pool;
}

const struct rte_ring *sf_carrier_fullest_queue(const struct sf_carrier *carrier)
{
    const struct rte_ring *fullest = NULL;
    for (unsigned i = 0; carrier->bond && i < carrier->count; i++) {
        const struct rte_ring *queue = carrier->devices[i]->shared.from_control;
        if (carrier->bond->states[i] == SF_MEMBER_ACTIVE &&
            (!fullest || rte_ring_count(queue) > rte_ring_count(fullest)))
            fullest = queue;
    }
    return fullest ? fullest : carrier->devices[0]->shared.from_control;
}

void sf_carrier_set_receiver(struct sf_carrier *carrier, unsigned vlan, unsigned port,
                             bool receiving)
{
    for (unsigned i = 0; i < carrier->count; i++) {
        struct sf_device *shared = &carrier->devices[i]->shared;
        if (vlan != 0) {
            /* Release, pairing with the gather that finds a frame's port. */
            atomic_store_explicit(&shared->vlan_ports[vlan], receiving ? port + 1 : 0,
                                  memory_order_release);
            continue;
        }
        if (receiving)
            shared->untagged_port = port;
        sf_device_set_polled(carrier->devices[i], receiving);
    }
}

void sf_carrier_set_filters(struct sf_carrier *carrier, struct sf_filters *filters)
{
    if (carrier->bond)
        sf_filters_add_group(filters, sf_slow_protocols_group);
    for (unsigned i = 0; i < carrier->count; i++)
        sf_device_set_filters(carrier->devices[i], filters);
}

void sf_carrier_want_other_macs(struct sf_carrier *carrier, bool wanted)
{
    for (unsigned i = 0; i < carrier->count; i++)
        sf_device_want_other_macs(carrier->devices[i], wanted);
}

struct sf_device_stats sf_carrier_stats(const struct sf_carrier *carrier)
{
    struct sf_device_stats sum = {0};
    for (unsigned i = 0; i < carrier->count; i++) {
        struct sf_device_stats stats = sf_device_stats(carrier->devices[i]);
        sum.missed += stats.missed;
        sum.no_buffer += stats.no_buffer;
        sum.receive_errors += stats.receive_errors;
        sum.send_errors += stats.send_errors;
    }
    return sum;
}
