#include "control/devices/af_xdp.h"

#include <errno.h>
#include <linux/ethtool.h>
#include <string.h>

#include "control/devices/kernel_link.h"

bool sf_af_xdp_fit_queues(struct sf_device_string *device, const char *interface, unsigned workers,
                          struct sf_error *error)
{
    struct ethtool_channels channels = {.cmd = ETHTOOL_GCHANNELS};
    if (strstr(device->text, ",start_queue=") || strstr(device->text, ",queue_count=") ||
        !sf_kernel_link_ethtool(interface, &channels))
        return true;

    /* Of channels that are not combined, the driver can bind only one. */
    bool combined = channels.combined_count > 0;
    __u32 *count = combined ? &channels.combined_count : &channels.rx_count;
    unsigned had = *count, most = combined ? workers : 1;
    if (had > most) {
        *count = most;
        channels.cmd = ETHTOOL_SCHANNELS;
        if (!sf_kernel_link_ethtool(interface, &channels))
            return sf_fail(error,
                           "%s receives on %u queues, of which only %u would be heard, and "
                           "reducing them failed: %s; try `ethtool -L %s %s %u`",
                           interface, had, most, strerror(errno), interface,
                           combined ? "combined" : "rx", most);
        sf_log("%s: reduced its receive queues from %u to %u, so that all are heard", interface,
               had, most);
    }
    if (*count > 1)
        sf_device_add_argument(device, ",queue_count=%u", *count);
    return true;
}

void sf_af_xdp_advise(struct sf_error *error)
{
    struct sf_error cause = *error;
    sf_error_set(error,
                 "%s; af_xdp needs CAP_SYS_ADMIN and, at the far end of a veth, `ethtool -L PEER "
                 "tx 1`",
                 cause.message);
}
