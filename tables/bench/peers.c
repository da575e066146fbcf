/* DPDK's tables as subjects, each set up as well as we know how. */
#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_fib.h>
#include <rte_fib6.h>
#include <rte_hash.h>
#include <rte_hash_crc.h>
#include <rte_lpm.h>
#include <rte_lpm6.h>
#include <rte_malloc.h>

#include "tables/bench/report.h"
#include "tables/bench/subject.h"
#include "tables/memory/pages.h"

#define HEAP_BYTES ((size_t)2 << 30)
#define BLOCK_ENTRIES 256
#define FIRST_LEVEL_ENTRIES (1 << 24)

/* EAL's own memory under --no-huge is in small pages, which would be unfair. So the peers get a
 * heap from the allocator that our tables use, and this is its socket number. */
static int heap;

void peers_start(void)
{
    char prefix[48];
    snprintf(prefix, sizeof(prefix), "--file-prefix=bench-tables-%d", getpid());
    char *arguments[] = {"bench-tables",
                         "--no-huge",
                         "--no-pci",
                         "--no-shconf",
                         "--no-telemetry",
                         "--log-level=*:error",
                         "--force-max-simd-bitwidth=512",
                         prefix};
    cpu_set_t allowed;
    pthread_getaffinity_np(pthread_self(), sizeof(allowed), &allowed);
    if (rte_eal_init(RTE_DIM(arguments), arguments) < 0 || rte_malloc_heap_create("peers") ||
        rte_malloc_heap_memory_add("peers", must(sf_pages_allocate(HEAP_BYTES)), HEAP_BYTES, NULL,
                                   0, RTE_PGSIZE_2M))
        die(EXIT_FAILURE, "cannot start DPDK: %s", rte_strerror(rte_errno));
    pthread_setaffinity_np(pthread_self(), sizeof(allowed), &allowed);
    heap = rte_malloc_heap_get_socket("peers");
}

size_t peers_allocated_bytes(void)
{
    struct rte_malloc_socket_stats stats;
    rte_malloc_get_socket_stats(heap, &stats);
    return stats.heap_allocsz_bytes;
}

static void *created(const struct subject *subject, void *table)
{
    if (!table)
        die(EXIT_FAILURE, "cannot create %s: %s", subject->type->name, rte_strerror(rte_errno));
    return table;
}

/* rte_hash */

struct hash_results {
    uint64_t hits;
    void *values[RTE_HASH_LOOKUP_BULK_MAX];
};

static void hash_create(struct subject *subject, const struct keys *keys)
{
    struct rte_hash_parameters parameters = {
        .name = "peer",
        .entries = keys->count + keys->count / 32 + 64,
        .key_len = keys->width,
        .hash_func = rte_hash_crc,
        .socket_id = heap,
        .extra_flag = RTE_HASH_EXTRA_FLAGS_RW_CONCURRENCY_LF,
    };
    subject->table = created(subject, rte_hash_create(&parameters));
    subject->blocks = parameters.entries;
}

static void hash_destroy(struct subject *subject)
{
    rte_hash_free(subject->table);
}

static int hash_add(struct subject *subject, const void *key, unsigned length, uint32_t value)
{
    (void)length;
    return rte_hash_add_key_data(subject->table, key, (void *)(uintptr_t)value);
}

static void hash_lookup(const struct subject *subject, const void *keys, void *results,
                        unsigned count)
{
    struct hash_results *out = results;
    if (count == 1) {
        out->hits = rte_hash_lookup_data(subject->table, keys, out->values) >= 0;
        return;
    }
    const void *pointers[RTE_HASH_LOOKUP_BULK_MAX];
    for (size_t i = 0; i < count; i++)
        pointers[i] = (const char *)keys + i * subject->width;
    rte_hash_lookup_bulk_data(subject->table, pointers, count, &out->hits, out->values);
}

static uint32_t hash_answer(const void *results, unsigned index)
{
    const struct hash_results *out = results;
    return out->hits >> index & 1 ? (uintptr_t)out->values[index] : 0;
}

/* Buckets of eight signatures, then the store of keys and values, in units of 16 bytes. */
static size_t hash_bytes(const struct subject *subject)
{
    return (size_t)rte_align32pow2(subject->blocks) / 8 * RTE_CACHE_LINE_SIZE +
           subject->blocks * RTE_ALIGN(sizeof(void *) + subject->width, 16);
}

const struct subject_type peer_hash = {
    .name = "rte_hash",
    .max_batch = RTE_HASH_LOOKUP_BULK_MAX,
    .create = hash_create,
    .destroy = hash_destroy,
    .add = hash_add,
    .lookup = hash_lookup,
    .answer = hash_answer,
    .lookup_bytes = hash_bytes,
};

/* rte_hash calls memcmp for keys of four bytes, unless a program gives it something better. */
static int compare_words(const void *a, const void *b, size_t size)
{
    (void)size;
    return *(const uint32_t *)a != *(const uint32_t *)b;
}

static void hash_create_with_compare(struct subject *subject, const struct keys *keys)
{
    hash_create(subject, keys);
    rte_hash_set_cmp_func(subject->table, compare_words);
}

const struct subject_type peer_hash_own_compare = {
    .name = "rte_hash given a compare function",
    .max_batch = RTE_HASH_LOOKUP_BULK_MAX,
    .create = hash_create_with_compare,
    .destroy = hash_destroy,
    .add = hash_add,
    .lookup = hash_lookup,
    .answer = hash_answer,
};

/* The four route tables all index 24 bits, then 8 at a time in blocks that are sized up front. */

static size_t count_blocks(const struct keys *keys)
{
    struct sf_reclaimer *reclaimer = must(sf_reclaimer_create(NULL));
    struct sf_cuckoo *blocks = must(sf_cuckoo_create(SF_KEY_128, reclaimer, 0));
    for (size_t i = 0; i < keys->count; i++) {
        struct sf_prefix route = key_to_prefix(keys->width, key_at(keys, i), keys->lengths[i]);
        for (unsigned length = 24; length < route.length; length += 8) {
            struct sf_prefix block = sf_prefix_of(&route.address, length);
            block.address.bytes[15] = length;
            if (sf_cuckoo_put(blocks, block.address.bytes, 0))
                die(EXIT_FAILURE, "out of memory");
        }
    }
    size_t count = sf_cuckoo_stats(blocks).keys;
    sf_cuckoo_destroy(blocks);
    sf_reclaimer_destroy(reclaimer);
    return count;
}

/* Picks the narrowest entry, of at least `least_bytes`, that can number every block with a bit to
 * spare. Returns how many blocks to ask for. */
static uint32_t plan_blocks(struct subject *subject, const struct keys *keys, unsigned least_bytes)
{
    subject->blocks = count_blocks(keys);
    size_t with_spares = subject->blocks + 32;
    subject->hop_bytes = least_bytes;
    while (subject->hop_bytes < 4 && with_spares >> (8 * subject->hop_bytes - 1))
        subject->hop_bytes *= 2;
    return with_spares;
}

static size_t block_bytes(const struct subject *subject)
{
    return (FIRST_LEVEL_ENTRIES + subject->blocks * BLOCK_ENTRIES) * subject->hop_bytes;
}

static uint32_t fib_answer(const void *results, unsigned index)
{
    return ((const uint64_t *)results)[index];
}

/* rte_fib */

static void fib_create(struct subject *subject, const struct keys *keys)
{
    struct rte_fib_conf conf = {.type = RTE_FIB_DIR24_8, .max_routes = keys->count};
    conf.dir24_8.num_tbl8 = plan_blocks(subject, keys, keys->next_hops > INT8_MAX ? 2 : 1);
    conf.dir24_8.nh_sz = RTE_FIB_DIR24_8_1B + rte_log2_u32(subject->hop_bytes);
    subject->table = created(subject, rte_fib_create("peer", heap, &conf));
}

static void fib_destroy(struct subject *subject)
{
    rte_fib_free(subject->table);
}

static int fib_add(struct subject *subject, const void *key, unsigned length, uint32_t value)
{
    return rte_fib_add(subject->table, *(const uint32_t *)key, length, value);
}

static void fib_lookup(const struct subject *subject, const void *keys, void *results,
                       unsigned count)
{
    rte_fib_lookup_bulk(subject->table, (uint32_t *)keys, results, count);
}

static const char *fib_choose_path(struct subject *subject, unsigned path)
{
    static const char *const names[MAX_PATHS] = {"scalar", "inline", "unified", "AVX-512"};
    int refused = rte_fib_select_lookup(subject->table, RTE_FIB_LOOKUP_DIR24_8_SCALAR_MACRO + path);
    return refused ? NULL : names[path];
}

const struct subject_type peer_fib = {
    .name = "rte_fib",
    .max_batch = MAX_BATCH,
    .create = fib_create,
    .destroy = fib_destroy,
    .add = fib_add,
    .lookup = fib_lookup,
    .answer = fib_answer,
    .choose_path = fib_choose_path,
    .lookup_bytes = block_bytes,
};

/* rte_fib6 */

static void fib6_create(struct subject *subject, const struct keys *keys)
{
    struct rte_fib6_conf conf = {.type = RTE_FIB6_TRIE, .max_routes = keys->count};
    conf.trie.num_tbl8 = plan_blocks(subject, keys, 2);
    conf.trie.nh_sz = subject->hop_bytes == 2 ? RTE_FIB6_TRIE_2B : RTE_FIB6_TRIE_4B;
    /* It reserves blocks for a route even where another has made them already. */
    conf.trie.num_tbl8 = subject->hop_bytes == 2 ? INT16_MAX : 8 * conf.trie.num_tbl8;
    subject->table = created(subject, rte_fib6_create("peer", heap, &conf));
}

static void fib6_destroy(struct subject *subject)
{
    rte_fib6_free(subject->table);
}

static int fib6_add(struct subject *subject, const void *key, unsigned length, uint32_t value)
{
    return rte_fib6_add(subject->table, key, length, value);
}

static void fib6_lookup(const struct subject *subject, const void *keys, void *results,
                        unsigned count)
{
    rte_fib6_lookup_bulk(subject->table, (void *)keys, results, count);
}

static const char *fib6_choose_path(struct subject *subject, unsigned path)
{
    static const char *const names[MAX_PATHS] = {"scalar", "AVX-512"};
    if (!names[path] || rte_fib6_select_lookup(subject->table, RTE_FIB6_LOOKUP_TRIE_SCALAR + path))
        return NULL;
    return names[path];
}

const struct subject_type peer_fib6 = {
    .name = "rte_fib6",
    .max_batch = MAX_BATCH,
    .create = fib6_create,
    .destroy = fib6_destroy,
    .add = fib6_add,
    .lookup = fib6_lookup,
    .answer = fib_answer,
    .choose_path = fib6_choose_path,
    .lookup_bytes = block_bytes,
};

/* rte_lpm */

static void lpm_create(struct subject *subject, const struct keys *keys)
{
    struct rte_lpm_config config = {keys->count, plan_blocks(subject, keys, 4), 0};
    subject->table = created(subject, rte_lpm_create("peer", heap, &config));
}

static void lpm_destroy(struct subject *subject)
{
    rte_lpm_free(subject->table);
}

static int lpm_add(struct subject *subject, const void *key, unsigned length, uint32_t value)
{
    return rte_lpm_add(subject->table, *(const uint32_t *)key, length, value);
}

static void lpm_lookup(const struct subject *subject, const void *keys, void *results,
                       unsigned count)
{
    rte_lpm_lookup_bulk(subject->table, keys, results, count);
}

static uint32_t lpm_answer(const void *results, unsigned index)
{
    uint32_t entry = ((const uint32_t *)results)[index];
    return entry & RTE_LPM_LOOKUP_SUCCESS ? entry & (RTE_LPM_LOOKUP_SUCCESS - 1) : 0;
}

const struct subject_type peer_lpm = {
    .name = "rte_lpm",
    .max_batch = MAX_BATCH,
    .create = lpm_create,
    .destroy = lpm_destroy,
    .add = lpm_add,
    .lookup = lpm_lookup,
    .answer = lpm_answer,
};

/* rte_lpm6 */

static void lpm6_create(struct subject *subject, const struct keys *keys)
{
    struct rte_lpm6_config config = {keys->count, plan_blocks(subject, keys, 4), 0};
    subject->table = created(subject, rte_lpm6_create("peer", heap, &config));
}

static void lpm6_destroy(struct subject *subject)
{
    rte_lpm6_free(subject->table);
}

static int lpm6_add(struct subject *subject, const void *key, unsigned length, uint32_t value)
{
    return rte_lpm6_add(subject->table, key, length, value);
}

static void lpm6_lookup(const struct subject *subject, const void *keys, void *results,
                        unsigned count)
{
    rte_lpm6_lookup_bulk_func(subject->table, (void *)keys, results, count);
}

static uint32_t lpm6_answer(const void *results, unsigned index)
{
    int32_t hop = ((const int32_t *)results)[index];
    return hop < 0 ? 0 : hop;
}

const struct subject_type peer_lpm6 = {
    .name = "rte_lpm6",
    .max_batch = MAX_BATCH,
    .create = lpm6_create,
    .destroy = lpm6_destroy,
    .add = lpm6_add,
    .lookup = lpm6_lookup,
    .answer = lpm6_answer,
    .lookup_bytes = block_bytes,
};
