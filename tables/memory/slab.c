#include "tables/memory/slab.h"

#include <pthread.h>
#include <stdlib.h>

#define SHELF_SLABS 512
#define SLABS_IN_A_SWEEP 1024

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
/* Records by page number. A shelf is made when first needed, and stays. */
static struct sf_slab *shelves[SF_SLAB_REACH / SF_PAGE / SHELF_SLABS];
static struct sf_slabs abandoned = TAILQ_HEAD_INITIALIZER(abandoned);

static size_t page_of(const void *memory)
{
    return ((const char *)memory - sf_pages_base) / SF_PAGE;
}

struct sf_slab *sf_slab_of(const void *block)
{
    return &shelves[page_of(block) / SHELF_SLABS][page_of(block) % SHELF_SLABS];
}

static bool has_record(size_t page)
{
    if (page >= SF_SLAB_REACH / SF_PAGE)
        return false;
    struct sf_slab **shelf = &shelves[page / SHELF_SLABS];
    pthread_mutex_lock(&lock);
    if (!*shelf)
        *shelf = calloc(SHELF_SLABS, sizeof(**shelf));
    bool made = *shelf;
    pthread_mutex_unlock(&lock);
    return made;
}

struct sf_slab *sf_slab_create(void)
{
    sf_slabs_sweep();
    void *memory = sf_pages_take(SF_PAGE);
    if (!memory || !has_record(page_of(memory))) {
        sf_pages_free(memory, SF_PAGE);
        return NULL;
    }
    struct sf_slab *slab = sf_slab_of(memory);
    *slab = (struct sf_slab){.page = page_of(memory)};
    return slab;
}

void sf_slab_destroy(struct sf_slab *slab)
{
    sf_pages_free(sf_slab_memory(slab), SF_PAGE);
}

void sf_slabs_abandon(struct sf_slabs *slabs)
{
    pthread_mutex_lock(&lock);
    TAILQ_CONCAT(&abandoned, slabs, siblings);
    pthread_mutex_unlock(&lock);
}

bool sf_slabs_sweep(void)
{
    pthread_mutex_lock(&lock);
    for (unsigned i = 0; i < SLABS_IN_A_SWEEP && !TAILQ_EMPTY(&abandoned); i++) {
        struct sf_slab *slab = TAILQ_FIRST(&abandoned);
        TAILQ_REMOVE(&abandoned, slab, siblings);
        sf_slab_destroy(slab);
    }
    bool more = !TAILQ_EMPTY(&abandoned);
    pthread_mutex_unlock(&lock);
    return more;
}
