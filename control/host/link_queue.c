#include "control/host/link_queue.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "control/route_files/address.h"

struct queued_change {
    struct sf_work work;
    struct sf_host *host;
    struct sf_link_change change;
};

static void set_address(const struct sf_link_change *change)
{
    int cause = sf_tap_set_address(&change->tap, &change->address, change->present);
    if (cause != 0 && cause != ENODEV && *change->port)
        sf_log("%s: Linux would not %s %s on the twin %s: %s", change->port,
               change->present ? "add" : "delete", sf_prefix_text(&change->address).text,
               change->tap.name, strerror(cause));
}

static void run(struct sf_work *work)
{
    const struct sf_link_change *change = &((struct queued_change *)work)->change;
    if (change->kind == SF_SET_LINK)
        sf_tap_set_link(&change->tap, change->mac, change->mtu);
    else if (change->kind == SF_SET_CARRIER)
        sf_tap_set_carrier(&change->tap, change->present);
    else if (change->kind == SF_SET_SPEED)
        sf_tap_set_speed(&change->tap, change->speed.mbps, change->speed.is_half_duplex);
    else if (change->kind == SF_SET_MASTER)
        sf_tap_set_master(&change->tap, change->vrf_device ? change->vrf_device->index : 0);
    else if (change->kind == SF_BRING_UP)
        sf_tap_bring_up(&change->tap);
    else if (change->kind == SF_SET_ADDRESS)
        set_address(change);
    else if (change->kind == SF_DELETE_TAP)
        sf_tap_delete(&change->tap);
    else if (change->kind == SF_JOIN_GROUP)
        sf_tap_join_group(&change->tap, change->group);
    else if (change->kind == SF_DELETE_GROUP)
        sf_tap_delete_group(change->group);
    else
        sf_vrf_device_close(change->vrf_device);
}

static void done(struct sf_work *work)
{
    ((struct queued_change *)work)->host->changes_done++;
    free(work);
}

void sf_link_queue_submit(struct sf_link_queue *queue, const struct sf_link_change *change)
{
    struct queued_change *queued = malloc(sizeof(*queued));
    if (!queued) {
        sf_log("out of memory, so a change to Linux's interface %s is lost", change->tap.name);
        return;
    }
    *queued = (struct queued_change){{.run = run, .done = done}, queue->host, *change};
    queue->host->changes_begun++;
    sf_work_submit(queue->work_queue, &queued->work);
}
