/* Making a frame fit for any device: no device is asked to send segments, and not all pad.
 *
 * Threads: any. */
#ifndef SF_DATAPLANE_FRAME_H
#define SF_DATAPLANE_FRAME_H

#include <rte_ether.h>
#include <rte_mbuf.h>

#define SF_SHORTEST_FRAME (RTE_ETHER_MIN_LEN - RTE_ETHER_CRC_LEN)

/* Pads a frame of one segment with zeros. Cost: constant. */
void sf_frame_pad(struct rte_mbuf *packet);

/* Copies the whole frame out, from however many segments. Cost: linear in its length. */
void sf_frame_read(const struct rte_mbuf *packet, void *bytes);

/* Moves the other segments into the first and frees them, if the first has room. Returns whether it
 * had. Cost: a copy of those segments. */
bool sf_frame_join(struct rte_mbuf *packet);

#endif
