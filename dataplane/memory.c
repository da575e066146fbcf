#include "dataplane/memory.h"

#include <stdlib.h>
#include <string.h>

#include <rte_mbuf.h>
#include <rte_ring.h>

void *sf_resident_alloc(size_t size)
{
    size = RTE_ALIGN_CEIL(size, RTE_CACHE_LINE_SIZE);
    void *memory = aligned_alloc(RTE_CACHE_LINE_SIZE, size);
    if (memory)
        explicit_bzero(memory, size); /* a compiler may not turn this into a lazy calloc */
    return memory;
}

struct rte_ring *sf_queue_create(size_t element_size, unsigned capacity)
{
    ssize_t size = rte_ring_get_memsize_elem(element_size, rte_align32pow2(capacity + 1));
    struct rte_ring *ring = sf_resident_alloc(size);
    if (ring)
        rte_ring_init(ring, "queue", capacity, RING_F_SP_ENQ | RING_F_SC_DEQ | RING_F_EXACT_SZ);
    return ring;
}

void sf_packet_queue_destroy(struct rte_ring *queue)
{
    void *packet;
    while (queue && rte_ring_sc_dequeue(queue, &packet) == 0)
        rte_pktmbuf_free(packet);
    free(queue);
}
