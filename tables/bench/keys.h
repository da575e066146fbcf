/* What the tables under test are filled with and asked for. Running out of memory is fatal here. */
#ifndef SF_TABLES_BENCH_KEYS_H
#define SF_TABLES_BENCH_KEYS_H

#include <stddef.h>
#include <stdint.h>

#include "tables/cuckoo.h"
#include "tables/prefix.h"

#define NEXT_HOPS 64
#define EXCHANGE_NEXT_HOPS 800

/* Keys are as lookups take them: IPv4 in host byte order, IPv6 as on the wire. */
struct keys {
    enum sf_key_width width;
    size_t count, room;
    uint8_t *bytes;
    uint8_t *lengths;   /* of each key as a prefix */
    unsigned next_hops; /* NEXT_HOPS, if this is zero */
};

static inline const void *key_at(const struct keys *keys, size_t index)
{
    return keys->bytes + index * keys->width;
}

/* The value, or next hop, that goes with a key: from 1 up, dealt at random. */
uint32_t value_at(const struct keys *keys, size_t index);

struct sf_prefix key_to_prefix(enum sf_key_width width, const void *key, unsigned length);

void keys_add(struct keys *keys, const void *key, unsigned length);
void keys_add_prefix(struct keys *keys, const struct sf_prefix *prefix);
void keys_free(struct keys *keys);

/* Adds `count` terms, from term `first` on, of a random sequence that never repeats. */
void keys_add_distinct(struct keys *keys, size_t first, size_t count);

/* `count` addresses, each drawn from inside one of `prefixes`, itself drawn uniformly. */
struct keys keys_inside(const struct keys *prefixes, size_t count);

/* `count` keys, each drawn at random from the first `distinct` of `keys`. */
struct keys keys_repeated(const struct keys *keys, size_t distinct, size_t count);

#endif
