/* Changing the members of a live bond. New members are opened beside the bond, and those that go
 * give their flows to the others first, so that the change itself cannot fail and loses nothing.
 *
 * Threads: the control thread. Cost: linear in the members. */
#ifndef SF_CONTROL_ROUTER_MEMBER_CHANGE_H
#define SF_CONTROL_ROUTER_MEMBER_CHANGE_H

#include "control/devices/lower_device.h"

/* Zeroed at first, but for `lower`. */
struct sf_member_change {
    struct sf_lower_device *lower;
    bool is_planned;
    uint32_t leaving;         /* a bit for each of the lower device's members */
    unsigned long drained_us; /* when nothing more is on its way to those; 0 until they are told */
    unsigned count;
    struct sf_open_device *joining[SF_MOST_MEMBERS];
};

/* Opens the devices of `request` that the bond lacks. One that is not there is a failure, unless
 * the bond `may_wait` for it. Step it until it is over. */
enum sf_progress sf_member_change_open(struct sf_member_change *change,
                                       const struct sf_device_request *request, bool may_wait,
                                       struct sf_error *error);

/* Then moves traffic off the members that go. False until that is done. */
bool sf_member_change_drain(struct sf_member_change *change);

void sf_member_change_commit(struct sf_member_change *change);

/* Undoes whatever was not committed. */
void sf_member_change_abandon(struct sf_member_change *change);

#endif
