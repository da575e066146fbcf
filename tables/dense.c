#include "tables/dense.h"

#include <errno.h>

#include "tables/grace.h"

/* Every /16 without hops of its own shares one of these two chunks, which never change. So host
 * routes, however scattered, cost no chunk. */
enum {
    BLANK_CHUNK,
    MARKED_CHUNK,
    SHARED_CHUNKS,
};

#define CHUNK_BYTES (SF_CHUNK_LEAVES * sizeof(uint16_t))
#define SPARE_CHUNKS 64

static unsigned chunk_of(const struct sf_dense_block *block, uint32_t root)
{
    return SF_LOAD(&block->roots[root]) >> SF_HOP_BITS;
}

static _Atomic uint16_t *leaves_of(struct sf_dense_block *block, unsigned chunk)
{
    return &block->leaves[(size_t)chunk * SF_CHUNK_LEAVES];
}

static void set_chunk(struct sf_dense_block *block, uint32_t root, unsigned chunk)
{
    SF_STORE(&block->roots[root],
             chunk << SF_HOP_BITS | (SF_LOAD(&block->roots[root]) & SF_MAX_HOP));
}

/* Returns the number of a new chunk, which no reader can reach yet, copied from `leaves`. */
static unsigned issue_chunk(struct sf_dense_block *block, const _Atomic uint16_t *leaves)
{
    memcpy((void *)leaves_of(block, block->issued), (const void *)leaves, CHUNK_BYTES);
    return block->issued++;
}

static struct sf_dense_block *create_block(unsigned chunks_in_use)
{
    /* Rounding a large block up to whole huge pages leaves it more to spare. */
    size_t chunks = SHARED_CHUNKS + chunks_in_use + chunks_in_use / 16 + SPARE_CHUNKS;
    size_t each = CHUNK_BYTES + sizeof(uint16_t);
    size_t bytes = sf_pages_round(sizeof(struct sf_dense_block) + chunks * each);
    struct sf_dense_block *block = sf_pages_allocate(bytes);
    if (!block)
        return NULL;
    block->bytes = bytes;
    block->capacity = (bytes - sizeof(*block)) / each;
    block->issued = SHARED_CHUNKS;
    block->hop_counts = (uint16_t *)leaves_of(block, block->capacity);
    for (unsigned i = 0; i < SF_CHUNK_LEAVES; i++)
        atomic_init(&leaves_of(block, MARKED_CHUNK)[i], SF_MARK);
    return block;
}

/* Returns the number in `to` of what stands for a chunk of `from`. */
static unsigned copy_chunk(struct sf_dense_block *to, struct sf_dense_block *from, unsigned chunk)
{
    if (chunk < SHARED_CHUNKS)
        return chunk;
    const _Atomic uint16_t *leaves = leaves_of(from, chunk);
    if (from->hop_counts[chunk]) {
        to->hop_counts[to->issued] = from->hop_counts[chunk];
        to->in_use++;
        return issue_chunk(to, leaves);
    }
    for (unsigned i = 0; i < SF_CHUNK_LEAVES; i++)
        if (SF_LOAD(&leaves[i]))
            return MARKED_CHUNK;
    return BLANK_CHUNK;
}

static void release(struct sf_retired *retired)
{
    struct sf_dense_block *block = (struct sf_dense_block *)retired;
    sf_pages_free(block, block->bytes);
}

static int rebuild(struct sf_dense *dense)
{
    struct sf_dense_block *old = SF_LOAD(&dense->block);
    if (!sf_grace_admits(dense->reclaimer, old->bytes))
        return -EBUSY;
    struct sf_dense_block *block = create_block(old->in_use);
    if (!block)
        return -ENOMEM;
    for (uint32_t root = 0; root < SF_ROOTS; root++) {
        uint32_t entry = SF_LOAD(&old->roots[root]);
        unsigned chunk = copy_chunk(block, old, entry >> SF_HOP_BITS);
        atomic_init(&block->roots[root], chunk << SF_HOP_BITS | (entry & SF_MAX_HOP));
    }
    /* Pairs with the load that starts each lookup: the block is complete. */
    SF_STORE(&dense->block, block);
    sf_reclaimer_retire(dense->reclaimer, &old->retired, old->bytes, release);
    sf_reclaimer_poll(dense->reclaimer);
    return 0;
}

int sf_dense_prepare(struct sf_dense *dense)
{
    if (!SF_LOAD(&dense->block))
        SF_STORE(&dense->block, create_block(0));
    return SF_LOAD(&dense->block) ? 0 : -ENOMEM;
}

void sf_dense_destroy(struct sf_dense *dense)
{
    struct sf_dense_block *block = SF_LOAD(&dense->block);
    if (block)
        release(&block->retired);
}

/* Only the writer knows of the chunks that are not yet issued. */
void sf_dense_measure(const struct sf_dense *dense, struct sf_fib_stats *stats)
{
    const struct sf_dense_block *block = SF_LOAD(&dense->block);
    if (!block)
        return;
    size_t reachable = sizeof(*block) + block->issued * CHUNK_BYTES;
    stats->lookup_bytes += reachable;
    stats->store_bytes += block->bytes - reachable;
}

uint16_t sf_dense_root_hop(const struct sf_dense *dense, uint32_t root)
{
    return SF_LOAD(&SF_LOAD(&dense->block)->roots[root]) & SF_MAX_HOP;
}

uint16_t sf_dense_leaf_hop(const struct sf_dense *dense, uint32_t index)
{
    struct sf_dense_block *block = SF_LOAD(&dense->block);
    unsigned chunk = chunk_of(block, index / SF_CHUNK_LEAVES);
    return SF_LOAD(&leaves_of(block, chunk)[index % SF_CHUNK_LEAVES]) & SF_MAX_HOP;
}

void sf_dense_set_root(struct sf_dense *dense, uint32_t root, uint16_t hop)
{
    struct sf_dense_block *block = SF_LOAD(&dense->block);
    SF_STORE(&block->roots[root], chunk_of(block, root) << SF_HOP_BITS | hop);
}

static int unshare_chunk(struct sf_dense *dense, uint32_t root)
{
    struct sf_dense_block *block = SF_LOAD(&dense->block);
    int error = block->issued == block->capacity ? rebuild(dense) : 0;
    if (error)
        return error;
    block = SF_LOAD(&dense->block);
    set_chunk(block, root, issue_chunk(block, leaves_of(block, chunk_of(block, root))));
    return 0;
}

int sf_dense_set_leaf(struct sf_dense *dense, uint32_t index, uint16_t hop)
{
    uint32_t root = index / SF_CHUNK_LEAVES;
    if (chunk_of(SF_LOAD(&dense->block), root) < SHARED_CHUNKS) {
        if (hop == SF_NO_HOP)
            return 0;
        int error = unshare_chunk(dense, root);
        if (error)
            return error;
    }
    struct sf_dense_block *block = SF_LOAD(&dense->block);
    unsigned chunk = chunk_of(block, root);
    _Atomic uint16_t *leaf = &leaves_of(block, chunk)[index % SF_CHUNK_LEAVES];
    uint16_t old = SF_LOAD(leaf);
    SF_STORE(leaf, (old & SF_MARK) | hop);

    bool had_hop = old & SF_MAX_HOP;
    if (hop && !had_hop && block->hop_counts[chunk]++ == 0)
        block->in_use++;
    /* A block that cannot shrink is still right. */
    if (!hop && had_hop && --block->hop_counts[chunk] == 0 &&
        --block->in_use + 2 * SPARE_CHUNKS < block->capacity / 4)
        rebuild(dense);
    return 0;
}

void sf_dense_mark(struct sf_dense *dense, uint32_t index)
{
    struct sf_dense_block *block = SF_LOAD(&dense->block);
    unsigned chunk = chunk_of(block, index / SF_CHUNK_LEAVES);
    _Atomic uint16_t *leaf = &leaves_of(block, chunk)[index % SF_CHUNK_LEAVES];
    if (chunk == BLANK_CHUNK)
        set_chunk(block, index / SF_CHUNK_LEAVES, MARKED_CHUNK);
    else if (!(SF_LOAD(leaf) & SF_MARK))
        SF_STORE(leaf, SF_LOAD(leaf) | SF_MARK);
}

void sf_dense_unmark_all(struct sf_dense *dense, uint32_t root)
{
    struct sf_dense_block *block = SF_LOAD(&dense->block);
    unsigned chunk = chunk_of(block, root);
    if (chunk < SHARED_CHUNKS) {
        set_chunk(block, root, BLANK_CHUNK);
        return;
    }
    _Atomic uint16_t *leaves = leaves_of(block, chunk);
    for (unsigned i = 0; i < SF_CHUNK_LEAVES; i++)
        if (SF_LOAD(&leaves[i]) & SF_MARK)
            SF_STORE(&leaves[i], SF_LOAD(&leaves[i]) & SF_MAX_HOP);
}
