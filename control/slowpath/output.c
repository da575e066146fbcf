#include "control/slowpath/output.h"

#include <unistd.h>

#include <rte_ip_frag.h>
#include <rte_ring.h>

#include "dataplane/flow.h"
#include "dataplane/frame.h"
#include "dataplane/ipv4.h"
#include "dataplane/link.h"
#include "dataplane/multicast/copy.h"
#include "dataplane/sampler.h"

#define MOST_FRAGMENTS 256

static void refuse(const struct sf_interface *port, struct rte_mbuf *packet)
{
    sf_count_refusal(port, SF_PUNT_OUTPUT);
    rte_pktmbuf_free(packet);
}

bool sf_output_has_room(const struct sf_interface *port)
{
    return rte_ring_free_count(sf_lower_fullest_queue(sf_interface_lower(port))) >
           SF_OUTPUT_RESERVE;
}

bool sf_output_is_busy(const struct sf_interface *port)
{
    const struct rte_ring *queue = sf_lower_fullest_queue(sf_interface_lower(port));
    return rte_ring_count(queue) > rte_ring_get_capacity(queue) / 2;
}

/* For a frame on the heap, which no device can read. Frees `packet`. NULL without a buffer. */
static struct rte_mbuf *move_to_pool(struct rte_mbuf *packet, struct rte_mempool *pool)
{
    struct rte_mbuf *copy = rte_pktmbuf_copy(packet, pool, 0, UINT32_MAX);
    rte_pktmbuf_free(packet);
    if (copy && copy->nb_segs == 1)
        return copy;
    rte_pktmbuf_free(copy);
    return NULL;
}

void sf_output_frame(const struct sf_interface *port, struct rte_mbuf *packet)
{
    if (packet && RTE_MBUF_HAS_EXTBUF(packet))
        packet = move_to_pool(packet, sf_interface_pool(port));
    if (!packet) {
        refuse(port, NULL);
        return;
    }
    sf_frame_pad(packet);
    const struct sf_device *device = sf_flow_device(
        port->ports->engine->forwarding, port->shared,
        sf_packet_is_sound(packet) ? sf_payload_of(packet) : NULL, sf_payload_readable(packet));
    if (port->shared->vlan != 0)
        sf_link_tag(packet, port->shared->vlan);
    if (rte_ring_full(device->from_control)) {
        refuse(port, packet);
        return;
    }
    sf_engine_count_output(port->engine, port->number, packet->pkt_len);
    sf_sample_own(port->engine->forwarding, device, port->number, packet);
    rte_ring_sp_enqueue(device->from_control, packet);
}

void sf_output_to(const struct sf_interface *port, struct rte_mbuf *packet, const uint8_t *mac)
{
    if (packet)
        sf_link_address(sf_ethernet_of(packet), port->shared, sf_mac_bits(mac));
    sf_output_frame(port, packet);
}

void sf_output_to_group(const struct sf_interface *port, struct rte_mbuf *packet)
{
    if (packet)
        sf_link_address(sf_ethernet_of(packet), port->shared,
                        sf_group_mac_bits(sf_payload_of(packet)));
    sf_output_frame(port, packet);
}

void sf_output_copy_to_twin(const struct sf_interface *port, const struct rte_mbuf *packet)
{
    if (!sf_interface_has_twin(port))
        return;
    /* A twin that is down or gone loses the frame, as a cable would. */
    ssize_t ignored = write(port->twin->fd, sf_ethernet_of(packet), packet->data_len);
    (void)ignored;
}

void sf_output_as_neighbor(const struct sf_interface *port, struct rte_mbuf *packet,
                           const uint8_t *from)
{
    if (!packet)
        return;
    memset(sf_ethernet_of(packet)->destination, 0xff, SF_MAC_SIZE);
    memcpy(sf_ethernet_of(packet)->source, from, SF_MAC_SIZE);
    sf_output_copy_to_twin(port, packet);
    rte_pktmbuf_free(packet);
}

/* RFC 791, 3.2. Leaves `packet` to the caller. Returns the number of fragments, 0 on failure. */
static unsigned fragment(struct rte_mbuf *packet, const struct sf_interface *port,
                         struct rte_mbuf **fragments)
{
    const struct sf_ipv4 *ip = sf_payload_of(packet);
    if (sf_ip_version(ip) != 4)
        return 0;
    packet->pkt_len = packet->data_len = sf_ip_length(ip);
    packet->data_off += sizeof(struct sf_ethernet);
    int count = rte_ipv4_fragment_copy_nonseg_packet(packet, fragments, MOST_FRAGMENTS,
                                                     port->shared->mtu, sf_interface_pool(port));
    for (int i = 0; i < count; i++) {
        rte_pktmbuf_prepend(fragments[i], sizeof(struct sf_ethernet));
        sf_ethernet_of(fragments[i])->type = SF_TYPE_IPV4;
        sf_ipv4_seal(sf_payload_of(fragments[i]));
    }
    return RTE_MAX(count, 0);
}

void sf_output_routed(const struct sf_neighbor *neighbor, struct rte_mbuf *packet)
{
    const struct sf_interface *port = neighbor->port;
    if (!sf_output_has_room(port)) {
        refuse(port, packet);
        return;
    }
    if (sf_payload_length(packet) <= port->shared->mtu) {
        sf_output_to(port, packet, neighbor->mac);
        return;
    }
    struct rte_mbuf *fragments[MOST_FRAGMENTS];
    unsigned count = fragment(packet, port, fragments);
    for (unsigned i = 0; i < count; i++)
        sf_output_to(port, fragments[i], neighbor->mac);
    rte_pktmbuf_free(packet);
}
