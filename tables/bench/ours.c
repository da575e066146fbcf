/* Sunflower's tables as subjects, and the limit that no table can pass. */
#include <stdlib.h>

#include <rte_rcu_qsbr.h>

#include "tables/bench/report.h"
#include "tables/bench/subject.h"
#include "tables/fib.h"
#include "tables/memory/pages.h"

struct rte_rcu_qsbr *our_readers(void)
{
    static struct rte_rcu_qsbr *readers;
    if (!readers) {
        readers = must(aligned_alloc(RTE_CACHE_LINE_SIZE, rte_rcu_qsbr_get_memsize(1)));
        rte_rcu_qsbr_init(readers, 1);
        rte_rcu_qsbr_thread_register(readers, 0);
    }
    return readers;
}

static void cuckoo_create(struct subject *subject, const struct keys *keys)
{
    subject->reclaimer = must(sf_reclaimer_create(our_readers()));
    subject->table = must(sf_cuckoo_create(keys->width, subject->reclaimer, 0));
}

static void cuckoo_destroy(struct subject *subject)
{
    sf_cuckoo_destroy(subject->table);
    sf_reclaimer_destroy(subject->reclaimer);
}

static int cuckoo_add(struct subject *subject, const void *key, unsigned length, uint32_t value)
{
    (void)length;
    return sf_cuckoo_put(subject->table, key, value);
}

static int cuckoo_remove(struct subject *subject, const void *key, unsigned length)
{
    (void)length;
    return sf_cuckoo_remove(subject->table, key);
}

static void cuckoo_lookup(const struct subject *subject, const void *keys, void *results,
                          unsigned count)
{
    if (count == 1)
        *(uint32_t *)results = sf_cuckoo_get(subject->table, keys);
    else
        sf_cuckoo_get_batch(subject->table, keys, results, count);
}

static uint32_t cuckoo_answer(const void *results, unsigned index)
{
    uint32_t value = ((const uint32_t *)results)[index];
    return value == SF_NO_VALUE ? 0 : value;
}

static size_t cuckoo_bytes(const struct subject *subject)
{
    return sf_cuckoo_stats(subject->table).bytes;
}

const struct subject_type our_cuckoo = {
    .name = "sf_cuckoo",
    .max_batch = MAX_BATCH,
    .create = cuckoo_create,
    .destroy = cuckoo_destroy,
    .add = cuckoo_add,
    .lookup = cuckoo_lookup,
    .answer = cuckoo_answer,
    .remove = cuckoo_remove,
    .lookup_bytes = cuckoo_bytes,
};

static void fib_create(struct subject *subject, const struct keys *keys)
{
    (void)keys;
    subject->reclaimer = must(sf_reclaimer_create(our_readers()));
    subject->table = must(sf_fib_create(subject->reclaimer, 0));
}

static void fib_destroy(struct subject *subject)
{
    sf_fib_destroy(subject->table);
    sf_reclaimer_destroy(subject->reclaimer);
}

static int fib_add(struct subject *subject, const void *key, unsigned length, uint32_t value)
{
    struct sf_prefix prefix = key_to_prefix(subject->width, key, length);
    return sf_fib_set(subject->table, &prefix, value);
}

static int fib_remove(struct subject *subject, const void *key, unsigned length)
{
    struct sf_prefix prefix = key_to_prefix(subject->width, key, length);
    return sf_fib_remove(subject->table, &prefix);
}

static void fib_lookup(const struct subject *subject, const void *keys, void *results,
                       unsigned count)
{
    if (subject->width == SF_KEY_32)
        sf_fib_lookup4(subject->table, keys, results, count);
    else
        sf_fib_lookup6(subject->table, keys, results, count);
}

static uint32_t fib_answer(const void *results, unsigned index)
{
    return ((const uint16_t *)results)[index];
}

static size_t fib_bytes(const struct subject *subject)
{
    enum sf_family family = subject->width == SF_KEY_32 ? SF_IPV4 : SF_IPV6;
    return sf_fib_stats(subject->table, family).lookup_bytes;
}

const struct subject_type our_fib = {
    .name = "sf_fib",
    .max_batch = MAX_BATCH,
    .create = fib_create,
    .destroy = fib_destroy,
    .add = fib_add,
    .lookup = fib_lookup,
    .answer = fib_answer,
    .remove = fib_remove,
    .lookup_bytes = fib_bytes,
};

/* The limit holds nothing. It reads one line a key, from as much memory as the keys and their
 * values would fill. The keys are random already, so it does not even hash them. */

static void limit_create(struct subject *subject, const struct keys *keys)
{
    subject->blocks = keys->count * (keys->width + sizeof(uint32_t)) / SF_CACHE_LINE + 1;
    subject->table = must(sf_pages_allocate(subject->blocks * SF_CACHE_LINE));
}

static void limit_destroy(struct subject *subject)
{
    sf_pages_free(subject->table, subject->blocks * SF_CACHE_LINE);
}

static void limit_lookup(const struct subject *subject, const void *keys, void *results,
                         unsigned count)
{
    const uint32_t *lines[MAX_BATCH];
    for (unsigned i = 0; i < count; i++) {
        size_t line = ((const uint32_t *)keys)[i * (subject->width / 4)] * subject->blocks >> 32;
        lines[i] = (const uint32_t *)subject->table + line * (SF_CACHE_LINE / sizeof(uint32_t));
        __builtin_prefetch(lines[i]);
    }
    for (unsigned i = 0; i < count; i++)
        ((uint32_t *)results)[i] = *lines[i];
}

const struct subject_type one_line_limit = {
    .name = "one line a key",
    .max_batch = MAX_BATCH,
    .create = limit_create,
    .destroy = limit_destroy,
    .lookup = limit_lookup,
};
