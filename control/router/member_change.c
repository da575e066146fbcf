#include "control/router/member_change.h"

/* For a switch to hear that a member is leaving, or that another has taken over. Open vSwitch may
 * go on sending by a cached flow for up to half a second. */
#define DRAIN_US 600000
/* For a new member to get its link and agree with the switch. */
#define JOIN_US 10000000

static bool plan(struct sf_member_change *change, const struct sf_device_request *request,
                 struct sf_error *error)
{
    const struct sf_lower_device *lower = change->lower;
    change->is_planned = true;
    change->leaving = (1U << lower->count) - 1;
    struct sf_device_request each = *request;
    for (const char *list = request->device; sf_device_list_next(&list, each.device);) {
        unsigned i = 0;
        while (i < lower->count && !(change->leaving >> i & 1 &&
                                     strcmp(lower->devices[i]->given.text, each.device) == 0))
            i++;
        change->leaving &= ~(1U << i);
        if (i < lower->count)
            continue;
        struct sf_open_device *device = sf_device_open(lower->devices[0]->engine, each, error);
        if (!device)
            return false;
        change->joining[change->count++] = device;
    }
    return true;
}

enum sf_progress sf_member_change_open(struct sf_member_change *change,
                                       const struct sf_device_request *request, bool may_wait,
                                       struct sf_error *error)
{
    if (!change->is_planned) {
        sf_reclaimer_poll(change->lower->devices[0]->engine->reclaimer);
        if (!sf_devices_reap(false)) /* one that is still closing may be this very device */
            return SF_WAITING;
        if (!plan(change, request, error))
            return SF_FAILED;
    }
    enum sf_progress progress = SF_DONE;
    for (unsigned i = 0; i < change->count; i++) {
        const struct sf_device_status *status = &change->joining[i]->status;
        sf_device_poll(change->joining[i]);
        if (status->state == SF_DEVICE_OPENING)
            progress = SF_WAITING;
        if (status->state == SF_DEVICE_REFUSED ||
            (status->state == SF_DEVICE_ABSENT && !may_wait)) {
            *error = status->reason;
            error->code = SF_DEVICE_FAILED;
            return SF_FAILED;
        }
    }
    return progress;
}

static void tell_leaving(const struct sf_member_change *change, bool is_leaving)
{
    for (unsigned i = 0; i < change->lower->count; i++)
        if (change->leaving >> i & 1)
            sf_bond_set_leaving(change->lower->bond, i, is_leaving);
}

bool sf_member_change_drain(struct sf_member_change *change)
{
    if (!change->leaving || !change->lower->link_up)
        return true;
    if (!change->drained_us) {
        /* Until the change is whole, neither the members nor min-links are as the operator asked.
         */
        sf_bond_waive_min_links(change->lower->bond,
                                1000ULL * (change->count ? JOIN_US : 2 * DRAIN_US));
        sf_bond_follow(change->lower->bond);
        tell_leaving(change, true);
        change->drained_us = sf_now_us() + DRAIN_US;
    }
    return sf_now_us() >= change->drained_us;
}

/* In turns, so that the bond is never empty and never too full. */
void sf_member_change_commit(struct sf_member_change *change)
{
    struct sf_lower_device *lower = change->lower;
    for (unsigned added = 0; added < change->count || change->leaving;) {
        if (added < change->count && lower->count < SF_MOST_MEMBERS) {
            sf_lower_add_member(lower, change->joining[added++]);
        } else {
            unsigned last = 31 - __builtin_clz(change->leaving);
            sf_lower_remove_member(lower, last);
            change->leaving &= ~(1U << last);
        }
    }
    change->count = 0;
}

void sf_member_change_abandon(struct sf_member_change *change)
{
    if (change->drained_us)
        tell_leaving(change, false);
    while (change->count > 0)
        sf_device_close(change->joining[--change->count]);
    change->leaving = 0;
}
