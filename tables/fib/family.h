/* The inside of a route table.
 *
 * Host routes are keys of a cuckoo table, and all others are entries of a trie. A lookup walks the
 * trie, and makes one get if it met a mark. A large table also has shortcuts past its trie, which
 * are made from it and can be done without. */
#ifndef SF_TABLES_FIB_FAMILY_H
#define SF_TABLES_FIB_FAMILY_H

#include "tables/cpu.h"
#include "tables/fib/index.h"
#include "tables/fib/ranges.h"
#include "tables/fib/store.h"
#include "tables/fib/top.h"

/* The store of host routes comes after those of the trie's levels. */
#define SF_HOST_STORE SF_LEVELS
#define SF_STORES (SF_LEVELS + 1)

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): readers get lines to themselves. */
struct sf_family_table {
    /* The store of each of these pairs with a lookup's load: what it points to is ready. */
    const struct sf_index *_Atomic index; /* or sf_no_index */
    struct sf_ranges *_Atomic ranges;     /* or NULL */
    struct sf_top *_Atomic top;           /* or NULL */
    struct sf_cuckoo *_Atomic hosts;      /* NULL until the first, which is before any mark */
    enum sf_vector vector;
    struct sf_trie trie;

    /* The writer's. */
    enum sf_family family;
    struct sf_store stores[SF_STORES];
    struct sf_pool store_pool;
    size_t routes, short_routes; /* the second, of up to SF_RANGES_BITS */
    uint32_t routes_of_length[129];
    struct sf_index *kept_index; /* or NULL. Lookups have it only while it is useful. */
    uint64_t seed;
};

struct sf_fib {
    struct sf_family_table families[2];
    struct sf_pool nodes; /* of both tries */
};

static inline unsigned sf_family_index(unsigned family)
{
    return family == SF_IPV6;
}

#endif
