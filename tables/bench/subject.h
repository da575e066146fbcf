/* One interface to every table under test, ours and DPDK's. */
#ifndef SF_TABLES_BENCH_SUBJECT_H
#define SF_TABLES_BENCH_SUBJECT_H

#include "tables/bench/keys.h"

#define MAX_BATCH 256

struct subject;

struct subject_type {
    const char *name;
    unsigned max_batch;
    /* Sets `table`, ready for `keys`. */
    void (*create)(struct subject *subject, const struct keys *keys);
    void (*destroy)(struct subject *subject);
    int (*add)(struct subject *subject, const void *key, unsigned length, uint32_t value);
    /* Writes results in the table's own form, of at most 8 bytes each, and one word more. */
    void (*lookup)(const struct subject *subject, const void *keys, void *results, unsigned count);
    /* Decodes one result: 0 for none. */
    uint32_t (*answer)(const void *results, unsigned index);

    /* The rest are optional. */
    int (*remove)(struct subject *subject, const void *key, unsigned length);
    /* Switches to the lookup code numbered `path`, below MAX_PATHS. Returns its name, or NULL. */
    const char *(*choose_path)(struct subject *subject, unsigned path);
    size_t (*lookup_bytes)(const struct subject *subject);
};

#define MAX_PATHS 4

struct subject {
    const struct subject_type *type;
    enum sf_key_width width;
    void *table;
    struct sf_reclaimer *reclaimer; /* ours only */
    unsigned hop_bytes;             /* rte_fib and rte_fib6 only */
    size_t blocks;                  /* likewise: those of 256 entries in use */
    double load_seconds;
    size_t process_bytes; /* what loading added to the process */
};

extern const struct subject_type our_cuckoo, our_fib, one_line_limit;
extern const struct subject_type peer_hash, peer_hash_own_compare;
extern const struct subject_type peer_fib, peer_fib6, peer_lpm, peer_lpm6;

/* Starts DPDK's environment, which the peers need. */
void peers_start(void);
size_t peers_allocated_bytes(void);

/* The thread that looks up in our tables, as the QSBR reader numbered 0. It starts offline. */
struct rte_rcu_qsbr *our_readers(void);

#endif
