#include "dataplane/memory.h"

#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include <rte_mbuf.h>
#include <rte_ring.h>

#include "tables/memory/pages.h"

#define LARGEST_KEPT_BLOCK (32 << 20) /* the most that glibc allows */

extern char data_start, end; /* the linker's bounds of the program's variables */

void sf_keep_memory_mapped(void)
{
    mallopt(M_MMAP_THRESHOLD, LARGEST_KEPT_BLOCK);
    mallopt(M_TRIM_THRESHOLD, (int)SF_SPARE_BYTES);
    /* Before Linux 5.14 this fails, which costs at most one interrupt a page. */
    uintptr_t first = RTE_ALIGN_FLOOR((uintptr_t)&data_start, (uintptr_t)getpagesize());
    madvise((void *)first, (uintptr_t)&end - first, MADV_POPULATE_WRITE);
}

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
