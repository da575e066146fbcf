/* What the router asks of a route table beyond fib.h. libsunflower does not export these. */
#ifndef SF_TABLES_FIB_PRIVATE_H
#define SF_TABLES_FIB_PRIVATE_H

#include "tables/fib.h"

/* As sf_fib_lookup4 and sf_fib_lookup6, but each address is looked up in a table of its own.
 *
 * Threads: any registered reader, or the writer. Cost: as theirs, and cache misses still overlap.
 */
void sf_fib_lookup4_each(const struct sf_fib *const *fibs, const uint32_t *addresses,
                         uint16_t *hops, unsigned count);
void sf_fib_lookup6_each(const struct sf_fib *const *fibs, const void *addresses, uint16_t *hops,
                         unsigned count);

struct sf_fib_route {
    struct sf_prefix prefix;
    uint16_t hop;
};

/* A place in the order of routes: by family, then address, then length. All zeros is the start. It
 * points into no table, so any change may be made between two slices. */
struct sf_fib_cursor {
    struct sf_prefix from;
};

/* Copies out the next `room` routes in order, and moves the cursor past them. Returns how many,
 * which is less than `room` only at the end. Over a whole listing, a route that is present
 * throughout comes exactly once, and any other at most once.
 *
 * Threads: the writer. Cost: linear in `room`, and logarithmic in the routes. */
unsigned sf_fib_list(const struct sf_fib *fib, struct sf_fib_cursor *cursor,
                     struct sf_fib_route *routes, unsigned room);

#define SF_HOP_SET_WORDS ((SF_MAX_HOP + 1) / 64)

/* How far a search has come. All zeros is the start. */
struct sf_fib_search {
    bool done;
    unsigned store;
    struct sf_prefix from;
};

/* Copies out up to `room` more of the routes whose hops have their bits set in `hops`, in no set
 * order. Returns how many, which may be none before the search is done. Changes may be made between
 * two calls: a route that has such a hop throughout comes exactly once.
 *
 * Threads: the writer. Cost: a few thousand routes are read in a call. Stretches of the table with
 * no hop equal to a wanted one, modulo 256, are passed over unread. */
unsigned sf_fib_search(const struct sf_fib *fib, struct sf_fib_search *search,
                       const uint64_t hops[SF_HOP_SET_WORDS], struct sf_fib_route *routes,
                       unsigned room);

#endif
