/* The product's table, held at one size so that its load can be chosen. A probe is a bucket read.
 */
#include <stdlib.h>

#include "tables/bench/report.h"
#include "tables/cuckoo/get.h"
#include "tables/cuckoo/table.h"
#include "tables/study/scheme.h"

struct product {
    struct sf_cuckoo table;
    uint32_t buckets_allocated;
};

static uint32_t buckets_read;

/* An array fills its last page with extra buckets. They would lower the load, so they go unused. */
static void *product_create(const struct setup *setup, const void *parameters)
{
    (void)parameters;
    struct sf_array *array = must(sf_array_create(SF_KEY_32, setup->slots, setup->seed));
    struct product *product = allocate(1, sizeof(*product));
    product->table.array = array;
    product->buckets_allocated = array->shape.count;
    array->shape.count = setup->slots / SF_NARROW_SLOTS;
    return product;
}

static struct sf_array *array_of(const struct product *product)
{
    return product->table.array;
}

static void product_destroy(void *table)
{
    struct product *product = table;
    array_of(product)->shape.count = product->buckets_allocated;
    sf_array_destroy(array_of(product));
    free(product);
}

static bool product_put(void *table, struct entry entry)
{
    return sf_array_put(array_of(table), &entry.key, entry.value, true) != SF_NO_ROOM;
}

static bool product_remove(void *table, uint32_t key)
{
    return sf_array_remove(array_of(table), &key);
}

static void counted_search(const union sf_bucket *const *buckets, enum sf_key_width width,
                           const char *keys, uint32_t *values, size_t count, size_t known)
{
    (void)known;
    buckets_read += count;
    *values = sf_bucket_get(*buckets, width, sf_key_at(width, keys, 0));
}

static struct answer product_get(const void *table, uint32_t key)
{
    buckets_read = 0;
    uint32_t value = sf_get_one(&array_of(table)->shape, SF_KEY_32, counted_search, &key);
    return (struct answer){value, buckets_read};
}

static struct answer product_get_uncounted(const void *table, uint32_t key)
{
    const struct product *product = table;
    return (struct answer){.value = sf_cuckoo_get(&product->table, &key)};
}

static size_t product_bytes(const void *table)
{
    return sf_array_bytes(array_of(table));
}

static const struct operations operations = {
    .create = product_create,
    .destroy = product_destroy,
    .put = product_put,
    .remove = product_remove,
    .get = product_get,
    .get_uncounted = product_get_uncounted,
    .bytes = product_bytes,
};

const struct scheme sunflower_scheme = {"sunflower", &operations, NULL};
