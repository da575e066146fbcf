/* Routes as they were given, in order of address and then length: a B+ tree that only the writer
 * reads. A change touches a few nodes, however many routes there are. */
#ifndef SF_TABLES_FIB_STORE_H
#define SF_TABLES_FIB_STORE_H

#include "tables/fib/span.h"
#include "tables/memory/pool.h"

/* A set of hops, each taken modulo 256. */
#define SF_DIGEST_WORDS 4

struct sf_store {
    struct sf_store_node *root; /* NULL while empty */
    struct sf_pool *pool;
    unsigned words; /* in a route */
};

struct sf_stored {
    struct sf_span span;
    uint16_t hop;
};

/* Lasts until the store next changes. */
struct sf_store_reader {
    const struct sf_store_node *leaf;
    unsigned at;
};

/* An empty store for routes of up to `longest` bits. It is freed with its pool. */
struct sf_store sf_store_make(struct sf_pool *pool, unsigned longest);

/* Zero if absent. */
uint16_t sf_store_get(const struct sf_store *store, struct sf_span span);

/* The longest route that holds all of `span` and has at least `shortest` bits, or zeros. */
struct sf_stored sf_store_cover(const struct sf_store *store, struct sf_span span,
                                unsigned shortest);

/* Returns the hop that was replaced, zero, or -ENOMEM. A replacement never fails. */
int sf_store_put(struct sf_store *store, struct sf_span span, uint16_t hop);

/* Returns the hop that it had, or zero if absent. */
uint16_t sf_store_remove(struct sf_store *store, struct sf_span span);

/* Reads on from `from`, which can be any address and length. */
struct sf_store_reader sf_store_seek(const struct sf_store *store, struct sf_span from);

/* Likewise, but first passes over what is known to have no hop in `digest`. */
struct sf_store_reader sf_store_seek_hops(const struct sf_store *store, struct sf_span from,
                                          const uint64_t digest[SF_DIGEST_WORDS]);

/* False at the end. */
bool sf_store_read(struct sf_store_reader *reader, struct sf_stored *route);

#endif
