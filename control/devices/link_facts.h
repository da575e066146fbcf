/* What `port show` says of a device's link, read a little at a time: a module answers over a slow
 * serial bus, and the same thread must notice a lost link within milliseconds.
 *
 * Threads: the device's device thread. */
#ifndef SF_CONTROL_DEVICES_LINK_FACTS_H
#define SF_CONTROL_DEVICES_LINK_FACTS_H

#include "control/devices/link_settings.h"
#include "control/devices/module.h"

/* Each is zero or NULL if it is not known. */
struct sf_link_facts {
    struct sf_link_limits limits;
    unsigned rx_descriptors, tx_descriptors; /* of each queue */
    const char *fec, *pause;
    struct sf_module module;
};

/* Zeroed, it begins a round at once. */
struct sf_link_survey {
    uint64_t due_ns; /* of the next round */
    bool is_reading;
    enum sf_module_layout layout;
    unsigned offset;
    uint8_t memory[SF_MODULE_MEMORY_SIZE];
};

/* For a started ethdev. Cost: nothing between rounds; in one, a few calls to the NIC's firmware or
 * 8 bytes from the module. */
void sf_link_survey_step(struct sf_link_survey *survey, uint16_t ethdev, bool link_up,
                         struct sf_link_facts *facts);

#endif
