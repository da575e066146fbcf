#include "control/devices/fast_free.h"

#include "control/publish/publish.h"

/* Like the pools, these last as long as DPDK does. */
static const struct rte_mempool *only_pool;
static bool has_ended;

void sf_fast_free_admit(struct sf_engine *engine, struct sf_device *device,
                        const struct sf_device_status *status)
{
    if (has_ended)
        return;
    if (status->has_fast_queues && (!only_pool || only_pool == status->pool)) {
        only_pool = status->pool;
        sf_publish_first_tx_queue(device, status->queue_count);
        return;
    }
    has_ended = true;
    for (unsigned slot = 0; slot < SF_MAX_DEVICES; slot++)
        if (engine->forwarding->devices[slot])
            sf_publish_first_tx_queue(engine->forwarding->devices[slot], 0);
    if (only_pool)
        sf_log("the devices' packet buffers now differ, so MBUF_FAST_FREE is off until a restart");
}
