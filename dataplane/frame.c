#include "dataplane/frame.h"

void sf_frame_pad(struct rte_mbuf *packet)
{
    if (packet->data_len >= SF_SHORTEST_FRAME)
        return;
    memset(rte_pktmbuf_mtod_offset(packet, void *, packet->data_len), 0,
           SF_SHORTEST_FRAME - packet->data_len);
    packet->pkt_len = packet->data_len = SF_SHORTEST_FRAME;
}

/* It goes by `size`, since a frame whose trailer was cut off has more in its segments. */
static void read_segments(const struct rte_mbuf *segment, uint8_t *bytes, uint32_t size)
{
    for (; segment && size > 0; segment = segment->next) {
        uint32_t part = RTE_MIN(size, (uint32_t)segment->data_len);
        memcpy(bytes, rte_pktmbuf_mtod(segment, const void *), part);
        bytes += part;
        size -= part;
    }
}

void sf_frame_read(const struct rte_mbuf *packet, void *bytes)
{
    read_segments(packet, bytes, packet->pkt_len);
}

bool sf_frame_join(struct rte_mbuf *packet)
{
    uint32_t rest = packet->pkt_len - packet->data_len;
    if (!RTE_MBUF_DIRECT(packet) || rest > rte_pktmbuf_tailroom(packet))
        return false;
    read_segments(packet->next, rte_pktmbuf_mtod_offset(packet, void *, packet->data_len), rest);
    rte_pktmbuf_free(packet->next);
    packet->next = NULL;
    packet->nb_segs = 1;
    packet->data_len = packet->pkt_len;
    return true;
}
