/* Routes up to /24, indexed directly by the first 24 bits of an address of either family.
 *
 * A root for each /16 has the hop of the longest route of up to 16 bits, and the number of a chunk.
 * A chunk has a leaf for each /24, with the hop of the longest route of 17 to 24 bits. Nothing is
 * copied from root to leaf, so a change to a short route touches no chunk.
 */
#ifndef SF_DENSE_H
#define SF_DENSE_H

#include "tables/bucket.h"
#include "tables/fib.h"

#define SF_ROOTS (1 << 16)
#define SF_CHUNK_LEAVES 256
#define SF_HOP_BITS 15
#define SF_DENSE_RUN 256

/* Set in a leaf, beside its hop, if an IPv4 route longer than /24 may lie under it. */
#define SF_MARK (1U << SF_HOP_BITS)

_Static_assert(SF_MAX_HOP == SF_MARK - 1, "a hop and a mark make a leaf");

/* Chunks are handed out in order and never reused. When they run out, or most are empty, the whole
 * block is replaced by a tidy copy. */
struct sf_dense_block {
    struct sf_retired retired; /* first, so that it converts to the block */
    size_t bytes;
    unsigned capacity, issued, in_use; /* chunks */
    uint16_t *hop_counts;              /* for each chunk, its leaves that have a hop */

    _Alignas(SF_CACHE_LINE) _Atomic uint32_t roots[SF_ROOTS];
    _Atomic uint16_t leaves[];
};

struct sf_dense {
    struct sf_dense_block *_Atomic block; /* NULL until sf_dense_prepare */
    struct sf_reclaimer *reclaimer;
};

/* Gives each of up to SF_DENSE_RUN addresses a hop, perhaps with SF_MARK, and returns their union.
 * Threads: any reader. */
SF_INLINE uint16_t sf_dense_lookup(const struct sf_dense_block *block, const uint32_t *addresses,
                                   uint16_t *hops, size_t count)
{
    uint16_t root_hops[SF_DENSE_RUN], all = 0;
    const _Atomic uint16_t *leaves[SF_DENSE_RUN];
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        /* Pairs with the store that gives a root its chunk, which is filled by then. */
        uint32_t root = SF_LOAD(&block->roots[addresses[i] >> 16]);
        root_hops[i] = root;
        leaves[i] = &block->leaves[(size_t)(root >> SF_HOP_BITS) * SF_CHUNK_LEAVES +
                                   (addresses[i] >> 8) % SF_CHUNK_LEAVES];
        __builtin_prefetch((const void *)leaves[i]);
    }
#pragma GCC unroll 8
    for (size_t i = 0; i < count; i++)
        hops[i] = SF_LOAD(leaves[i]);
    for (size_t i = 0; i < count; i++) {
        uint16_t inherited = root_hops[i] & SF_MAX_HOP;
        all |= hops[i] |= hops[i] & SF_MAX_HOP ? 0 : inherited;
    }
    return all;
}

/* Threads, for all below: the writer. Those that can fail return 0, -ENOMEM or -EBUSY. */

/* Must succeed once before any change. */
int sf_dense_prepare(struct sf_dense *dense);
void sf_dense_destroy(struct sf_dense *dense);
void sf_dense_measure(const struct sf_dense *dense, struct sf_fib_stats *stats);

/* `root` is the first 16 bits of an address, and `index` the first 24. */
uint16_t sf_dense_root_hop(const struct sf_dense *dense, uint32_t root);
uint16_t sf_dense_leaf_hop(const struct sf_dense *dense, uint32_t index);
void sf_dense_set_root(struct sf_dense *dense, uint32_t root, uint16_t hop);
/* Can fail only in giving a /16 its first hop. */
int sf_dense_set_leaf(struct sf_dense *dense, uint32_t index, uint16_t hop);

/* Marks that leaf, and perhaps others of its /16. */
void sf_dense_mark(struct sf_dense *dense, uint32_t index);
void sf_dense_unmark_all(struct sf_dense *dense, uint32_t root);

#endif
