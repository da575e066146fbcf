#include "control/devices/device.h"

#include <stdlib.h>

#include <rte_mbuf.h>
#include <rte_pci.h>
#include <rte_ring.h>

#include "control/devices/fast_free.h"
#include "control/devices/memif.h"
#include "control/devices/nic.h"
#include "control/publish/publish.h"
#include "dataplane/memory.h"

#define RELAY_CAPACITY (SF_TRANSMIT_DESCRIPTORS - 1)

static SLIST_HEAD(, sf_open_device) closing;
static unsigned retiring; /* devices that are yet to be closed */

static bool find_slot(const struct sf_forwarding *forwarding, const char *name, unsigned *slot,
                      struct sf_error *error)
{
    /* One PCI address may have several ports; only its driver can tell. */
    bool is_pci = rte_pci_addr_parse(name, &(struct rte_pci_addr){0}) == 0;
    *slot = SF_MAX_DEVICES;
    for (unsigned i = SF_MAX_DEVICES; i-- > 0;) {
        const struct sf_open_device *other = (const struct sf_open_device *)forwarding->devices[i];
        if (!other)
            *slot = i;
        else if (!is_pci && !other->is_closed && other->status.state != SF_DEVICE_RUNNING &&
                 strcmp(other->name.text, name) == 0)
            return sf_fail(error, "another port has the device %s", name);
    }
    return *slot < SF_MAX_DEVICES ||
           sf_fail(error, "more than %d devices; add VLAN ports for more", SF_MAX_DEVICES);
}

static bool create_relays(struct sf_open_device *device)
{
    device->shared.from_control = sf_queue_create(sizeof(struct rte_mbuf *), RELAY_CAPACITY);
    bool whole = device->shared.from_control != NULL;
    for (unsigned i = 0; whole && i < device->engine->worker_count; i++) {
        device->relays[i] =
            sf_queue_create(sizeof(struct rte_mbuf *), RELAY_CAPACITY + SF_PRIORITY_BACKLOG);
        whole = device->relays[i] != NULL;
    }
    return whole;
}

static void destroy_relays(struct sf_open_device *device)
{
    sf_packet_queue_destroy(device->shared.from_control);
    for (unsigned i = 0; i < SF_MAX_WORKERS; i++)
        sf_packet_queue_destroy(device->relays[i]);
}

static void empty_relay(struct rte_ring *relay)
{
    void *packet;
    while (rte_ring_sc_dequeue(relay, &packet) == 0)
        rte_pktmbuf_free(packet);
}

struct sf_open_device *sf_device_open(struct sf_engine *engine, struct sf_device_request request,
                                      struct sf_error *error)
{
    struct sf_device_string name = sf_device_name(request.device);
    unsigned slot;
    if (!find_slot(engine->forwarding, name.text, &slot, error))
        return NULL;
    struct sf_open_device *device = sf_resident_alloc(sizeof(*device));
    if (!device) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    device->engine = engine;
    device->name = name;
    snprintf(device->given.text, sizeof(device->given.text), "%s", request.device);
    device->pool = sf_pool_exhausted();
    request.workers = engine->worker_count;
    if (device->pool && create_relays(device))
        device->thread = sf_device_thread_start(&request);
    if (!device->thread) {
        destroy_relays(device);
        free(device);
        (void)sf_fail_memory(error);
        return NULL;
    }
    if (sf_device_is_memif(name.text))
        sf_memif_guard(engine->reclaimer, true);
    sf_publish_device(engine, slot, &device->shared);
    return device;
}

static void update_mask(const struct sf_open_device *device)
{
    sf_publish_polled(device->engine, &device->shared,
                      device->wanted && device->use == SF_DEVICE_IN_USE);
}

void sf_device_set_polled(struct sf_open_device *device, bool polled)
{
    device->wanted = polled;
    update_mask(device);
}

/* No worker reads any of this now: the device is not polled, and its ports are down. */
static void put_in_use(struct sf_open_device *device)
{
    sf_publish_queues(device->engine, &device->shared, device->status.ethdev,
                      device->status.queue_count, device->relays);
    sf_publish_steered_queues(&device->shared, device->status.steering.queue_count);
    sf_publish_warm_frames(&device->shared, device->status.copies_frames);
    sf_publish_device_mac(&device->shared, device->status.mac);
    sf_fast_free_admit(device->engine, &device->shared, &device->status);
    device->pool = device->status.pool;
    device->use = SF_DEVICE_IN_USE;
    update_mask(device);
}

static void withdraw(struct sf_open_device *device)
{
    device->pool = sf_pool_exhausted();
    device->use = SF_DEVICE_WITHDRAWN;
    device->grace = (struct sf_grace){0};
    update_mask(device);
}

/* Once every worker has seen that the ports are down, the device thread may stop the device. */
static void go_on_withdrawing(struct sf_open_device *device)
{
    struct sf_error stalled;
    if (device->use == SF_DEVICE_WITHDRAWN &&
        sf_grace_step(&device->grace, device->engine, &stalled) == SF_DONE) {
        for (unsigned i = 0; i < device->engine->worker_count; i++)
            empty_relay(device->relays[i]);
        device->use = SF_DEVICE_IDLE;
        sf_device_thread_release(device->thread);
    }
    if (device->use == SF_DEVICE_IDLE)
        empty_relay(device->shared.from_control);
}

bool sf_device_poll(struct sf_open_device *device)
{
    go_on_withdrawing(device);
    const struct sf_device_status *status = &device->status;
    bool changed = sf_device_thread_read(device->thread, &device->status);
    bool running = status->state == SF_DEVICE_RUNNING;
    if (running && device->use == SF_DEVICE_IDLE)
        put_in_use(device);
    else if (!running && device->use == SF_DEVICE_IN_USE)
        withdraw(device);

    /* What an interrupt left is read here, since ixgbe announces it only four seconds later. */
    bool was_up = device->link_up;
    device->speed = status->speed;
    device->link_up =
        running && (status->link_interrupts ? sf_ethdev_link_is_up(status->ethdev, &device->speed)
                                            : status->link_up);
    return changed || device->link_up != was_up;
}

void sf_device_change(struct sf_open_device *device, struct sf_device_request request)
{
    request.workers = device->engine->worker_count;
    sf_device_thread_change(device->thread, &request);
}

void sf_device_set_filters(struct sf_open_device *device, const struct sf_filters *filters)
{
    device->filters = *filters;
    device->filters.other_macs = device->other_mac_users > 0;
    sf_device_thread_set_filters(device->thread, &device->filters);
}

void sf_device_want_other_macs(struct sf_open_device *device, bool wanted)
{
    device->other_mac_users += wanted ? 1 : -1;
    sf_device_set_filters(device, &device->filters);
}

struct sf_device_stats sf_device_stats(const struct sf_open_device *device)
{
    return sf_device_thread_stats(device->thread);
}

const struct sf_link_facts *sf_device_facts(const struct sf_open_device *device)
{
    static const struct sf_link_facts unknown;
    enum sf_device_state state = device->status.state;
    return state == SF_DEVICE_RUNNING || state == SF_DEVICE_SHUT
               ? sf_device_thread_facts(device->thread)
               : &unknown;
}

void sf_device_close(struct sf_open_device *device)
{
    device->is_closed = true;
    if (!device->stands_for_bond)
        sf_publish_device(device->engine, device->shared.slot, NULL);
    if (sf_device_is_memif(device->name.text))
        sf_memif_guard(device->engine->reclaimer, false);
    destroy_relays(device);
    sf_device_thread_dismiss(device->thread);
    SLIST_INSERT_HEAD(&closing, device, in_closing);
}

static void close_retired(struct sf_retired *retired)
{
    retiring--;
    sf_device_close(container_of(retired, struct sf_open_device, retired));
}

void sf_device_retire(struct sf_open_device *device)
{
    sf_device_set_polled(device, false);
    retiring++;
    sf_reclaimer_retire(device->engine->reclaimer, &device->retired, sizeof(*device),
                        close_retired);
}

void sf_device_leave_bond(struct sf_open_device *device)
{
    device->stands_for_bond = false;
    if (device->is_closed)
        sf_publish_device(device->engine, device->shared.slot, NULL);
    if (!device->thread)
        free(device);
}

bool sf_devices_reap(bool wait)
{
    struct sf_open_device *device;
    while ((device = SLIST_FIRST(&closing)) && sf_device_thread_reap(device->thread, wait)) {
        SLIST_REMOVE_HEAD(&closing, in_closing);
        device->thread = NULL;
        if (!device->stands_for_bond)
            free(device);
    }
    return device == NULL && retiring == 0;
}
