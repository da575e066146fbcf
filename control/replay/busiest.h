/* The prefixes or addresses that have the most packets, among any number, in fixed memory.
 *
 * This is Space-Saving (Metwally, Agrawal and El Abbadi), within each bucket of a hash table: a key
 * that finds its bucket full takes the place of the lightest. So a key with over an eighth of its
 * bucket's packets is never lost. Buckets start to fill at about 5,000 keys.
 *
 * Threads: one at a time. All zeros is empty; it is 1.5 MiB, touched only as it is used. */
#ifndef SF_CONTROL_REPLAY_BUSIEST_H
#define SF_CONTROL_REPLAY_BUSIEST_H

#include "tables/prefix.h"

#define SF_BUSIEST_BUCKETS 4096
#define SF_BUSIEST_WAYS 8
#define SF_BUSIEST_LISTED 10

struct sf_busiest_entry {
    struct sf_prefix prefix;
    uint16_t tag;            /* the rest of the key, such as a VRF's number */
    uint64_t packets, bytes; /* since it took its place, so never too many */
    uint64_t uncertainty;    /* it had at most this many packets before that */
};

struct sf_busiest {
    struct sf_busiest_entry buckets[SF_BUSIEST_BUCKETS][SF_BUSIEST_WAYS];
};

struct sf_busiest_list {
    unsigned count;
    struct sf_busiest_entry entries[SF_BUSIEST_LISTED]; /* the most packets first */
};

/* Counts one packet. Cost: one bucket. */
void sf_busiest_add(struct sf_busiest *busiest, const struct sf_prefix *prefix, uint16_t tag,
                    uint32_t bytes);

/* Cost: one pass over the buckets. */
struct sf_busiest_list sf_busiest_list(const struct sf_busiest *busiest);

#endif
