#include "tables/memory/pool.h"

#include "tables/memory/grace.h"
#include "tables/memory/poison.h"

static_assert(SF_PAGE / SF_CACHE_LINE == 64, "a word has a bit for each line of a slab");

static struct sf_slabs *slabs_for(struct sf_pool *pool, size_t bytes)
{
    return &pool->slabs[__builtin_ctzll(bytes / SF_CACHE_LINE)];
}

static uint64_t every_block(const struct sf_slab *slab)
{
    return UINT64_MAX / (((uint64_t)1 << slab->block_bytes / SF_CACHE_LINE) - 1);
}

static uint64_t bit_of(const void *block)
{
    return (uint64_t)1 << (uintptr_t)block % SF_PAGE / SF_CACHE_LINE;
}

static char *first_of(const struct sf_slab *slab, uint64_t blocks)
{
    return sf_slab_memory(slab) + __builtin_ctzll(blocks) * SF_CACHE_LINE;
}

void sf_pool_init(struct sf_pool *pool, struct sf_reclaimer *reclaimer)
{
    *pool = (struct sf_pool){.reclaimer = reclaimer};
    for (unsigned size = 0; size < SF_BLOCK_SIZES; size++)
        TAILQ_INIT(&pool->slabs[size]);
}

void sf_pool_destroy(struct sf_pool *pool)
{
    for (unsigned size = 0; size < SF_BLOCK_SIZES; size++)
        sf_slabs_abandon(&pool->slabs[size]);
    sf_slabs_sweep();
}

void *sf_pool_allocate(struct sf_pool *pool, size_t bytes)
{
    struct sf_slabs *slabs = slabs_for(pool, bytes);
    struct sf_slab *slab = TAILQ_FIRST(slabs);
    if (!slab || !slab->free) {
        slab = sf_slab_create();
        if (!slab)
            return NULL;
        slab->block_bytes = bytes;
        slab->free = every_block(slab);
        sf_poison(sf_slab_memory(slab), SF_PAGE);
        TAILQ_INSERT_HEAD(slabs, slab, siblings);
        pool->bytes += SF_PAGE;
    }
    char *block = first_of(slab, slab->free);
    slab->free ^= bit_of(block);
    if (!slab->free) {
        TAILQ_REMOVE(slabs, slab, siblings);
        TAILQ_INSERT_TAIL(slabs, slab, siblings);
    }
    pool->used_bytes += bytes;
    sf_unpoison(block, bytes);
    return memset(block, 0, bytes);
}

static void free_blocks(struct sf_pool *pool, struct sf_slab *slab, uint64_t blocks)
{
    for (uint64_t rest = blocks; rest; rest &= rest - 1)
        sf_poison(first_of(slab, rest), slab->block_bytes);
    struct sf_slabs *slabs = slabs_for(pool, slab->block_bytes);
    TAILQ_REMOVE(slabs, slab, siblings);
    slab->free |= blocks;
    if (slab->free != every_block(slab)) {
        TAILQ_INSERT_HEAD(slabs, slab, siblings);
        return;
    }
    sf_slab_destroy(slab);
    pool->bytes -= SF_PAGE;
}

void sf_pool_free(struct sf_pool *pool, void *block)
{
    struct sf_slab *slab = sf_slab_of(block);
    pool->used_bytes -= slab->block_bytes;
    free_blocks(pool, slab, bit_of(block));
}

void sf_pool_retire(struct sf_pool *pool, void *block)
{
    struct sf_slab *slab = sf_slab_of(block);
    unsigned batch = pool->gathering;
    if (!slab->retired[batch]) {
        slab->next_retired[batch] = pool->batches[batch];
        pool->batches[batch] = slab;
    }
    slab->retired[batch] |= bit_of(block);
    pool->used_bytes -= slab->block_bytes;
    pool->retired_bytes += slab->block_bytes;
}

void sf_pool_collect(struct sf_pool *pool)
{
    unsigned waiting = !pool->gathering;
    if (pool->batches[waiting] && !sf_grace_is_over(pool->reclaimer, pool->token))
        return;
    while (pool->batches[waiting]) {
        struct sf_slab *slab = pool->batches[waiting];
        uint64_t blocks = slab->retired[waiting];
        pool->batches[waiting] = slab->next_retired[waiting];
        slab->retired[waiting] = 0;
        pool->retired_bytes -= (size_t)__builtin_popcountll(blocks) * slab->block_bytes;
        free_blocks(pool, slab, blocks);
    }
    if (pool->batches[pool->gathering]) {
        pool->token = sf_grace_start(pool->reclaimer);
        pool->gathering = waiting;
    }
}

bool sf_pool_admits(struct sf_pool *pool)
{
    while (pool->retired_bytes > sf_backlog_limit(pool->used_bytes)) {
        if (!sf_grace_await(pool->reclaimer, pool->token))
            return false;
        sf_pool_collect(pool);
    }
    return true;
}
