/* A route table that is plainly right: a list. */
#ifndef SF_TABLES_TESTS_NAIVE_H
#define SF_TABLES_TESTS_NAIVE_H

#include "tables/fib.h"

#define NAIVE_ROUTES 2048

struct naive {
    unsigned count;
    struct naive_route {
        struct sf_prefix prefix;
        uint16_t hop;
    } routes[NAIVE_ROUTES];
};

/* SF_NO_HOP removes the route. */
void naive_set(struct naive *naive, const struct sf_prefix *prefix, uint16_t hop);
uint16_t naive_get(const struct naive *naive, const struct sf_prefix *prefix);
/* The longest route that holds the address, or one with SF_NO_HOP. */
struct naive_route naive_match(const struct naive *naive, const struct sf_address *address);

struct sf_prefix parse_prefix(const char *text);
/* Near a few fixed addresses, so that routes of every length nest and touch. */
struct sf_address clustered_address(enum sf_family family, uint64_t *random);
struct sf_prefix clustered_prefix(enum sf_family family, uint64_t *random);
struct sf_address last_address(const struct sf_prefix *prefix);

/* One batched lookup of addresses that are all of one family. */
void look_up(const struct sf_fib *fib, const struct sf_address *addresses, uint16_t *hops,
             unsigned count);
/* Likewise, in a table for each. */
void look_up_each(const struct sf_fib *const *fibs, const struct sf_address *addresses,
                  uint16_t *hops, unsigned count);
/* Adds, replaces or, for SF_NO_HOP, removes. */
int change(struct sf_fib *fib, const struct sf_prefix *prefix, uint16_t hop);

/* Adds or removes routes that hold no clustered address: enough, if `count` is BALLAST, to give a
 * table every shortcut. IPv4 ones are /24s of 99.0.0.0/8, and IPv6 ones the same bits. */
#define BALLAST 40000
void change_ballast(struct sf_fib *fib, enum sf_family family, unsigned count, uint16_t hop);

/* From now on the IPv6 trie makes the compact nodes that it would if it were large. */
void make_compact(struct sf_fib *fib);

/* Checks lookups at and beside both ends of every route, and the list of routes itself. Ballast is
 * passed over. */
void assert_same_routes(const struct sf_fib *fib, const struct naive *naive, enum sf_family family);

#endif
