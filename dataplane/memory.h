/* Memory for workers to use. It is touched in advance, so that they take no page fault on it.
 *
 * Threads: the control thread. Creation returns NULL without memory; release with free(). */
#ifndef SF_DATAPLANE_MEMORY_H
#define SF_DATAPLANE_MEMORY_H

#include <stddef.h>

struct rte_ring;

/* Giving memory back to the kernel interrupts every worker, and so does the first write to a page
 * that has been read. From here on malloc keeps what is freed, as tables/memory/pages.h does,
 * unless it is very large; and the program's variables have pages of their own. */
void sf_keep_memory_mapped(void);

/* Zeroed, and aligned to a cache line. */
void *sf_resident_alloc(size_t size);

/* A ring with one producer and one consumer, neither of which can hold up the other. */
struct rte_ring *sf_queue_create(size_t element_size, unsigned capacity);

/* Frees a queue of mbuf pointers, which may be NULL, and the packets still in it. */
void sf_packet_queue_destroy(struct rte_ring *queue);

#endif
