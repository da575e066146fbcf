#include "control/devices/farewell.h"

#include <unistd.h>

#include <rte_ethdev.h>

#define MOST_TRIES 50 /* a millisecond apart, while the transmit ring is full */
/* A ring of 1,500-byte frames takes 6 ms at 1 Gb/s. Few drivers can say when a frame has left. */
#define LEAVING_US 10000

void sf_farewell_send(const struct sf_slow_frame *frame, uint16_t ethdev, struct rte_mempool *pool)
{
    struct rte_mbuf *packet = frame->header.type ? rte_pktmbuf_alloc(pool) : NULL;
    if (!packet)
        return;
    packet->pkt_len = packet->data_len = sizeof(*frame);
    memcpy(rte_pktmbuf_mtod(packet, void *), frame, sizeof(*frame));
    for (unsigned i = 0; i < MOST_TRIES; i++) {
        if (rte_eth_tx_burst(ethdev, 0, &packet, 1) == 1) {
            usleep(LEAVING_US);
            return;
        }
        usleep(1000);
    }
    rte_pktmbuf_free(packet);
}
