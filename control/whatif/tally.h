/* What a change does, summed up.
 *
 * Threads: one at a time. Cost: logarithmic in the rows for each that is added, on average. */
#ifndef SF_CONTROL_WHATIF_TALLY_H
#define SF_CONTROL_WHATIF_TALLY_H

#include "control/whatif/side.h"

/* Every VRF has 2^128 IPv6 addresses. */
typedef unsigned _BitInt(192) sf_address_count;

/* A trace counts in the first two, and the address space in the others. */
struct sf_amount {
    uint64_t packets, bytes;
    uint64_t mroutes, ipv4;
    sf_address_count ipv6;
};

#define SF_NO_MATCH UINT8_MAX

/* Traffic that has one fate before and another after. */
struct sf_difference {
    enum sf_shift shift;
    const struct sf_fate *fates[SF_SIDES];
    struct sf_amount amount;

    /* What it is for. These are zeros in a sum by ports. */
    const char *vrf;
    enum sf_subject subject;
    struct sf_address destination; /* of packets, the start of the longer of the prefixes */
    union {
        struct sf_address last;   /* of a range */
        struct sf_address source; /* of a stream; zeros for any */
    };
    uint8_t lengths[SF_SIDES]; /* of the prefixes that `destination` matches, or SF_NO_MATCH */
};

/* Starts as zeros. */
struct sf_differences {
    struct sf_difference *rows;
    size_t count, room;
    size_t sorted; /* so many are in the order of their keys */
};

struct sf_tally {
    struct sf_amount totals[SF_UNCHANGED];
    struct sf_differences by_ports;
    struct sf_differences by_prefix; /* of packets */
    struct sf_differences ranges;    /* in the order that they came */
    struct sf_differences streams;
};

/* Adds to the totals and to the sum by ports. These two are false without memory. */
bool sf_tally_count(struct sf_tally *tally, const struct sf_difference *difference);

/* Adds to the list for its subject. */
bool sf_tally_list(struct sf_tally *tally, const struct sf_difference *difference);

/* Merges the rows that are alike, and puts the worst first. Ranges keep their order. */
void sf_tally_finish(struct sf_tally *tally);

void sf_tally_clear(struct sf_tally *tally);

/* Negative if `a` is more. */
int sf_amount_compare(const struct sf_amount *a, const struct sf_amount *b);

static inline bool sf_amount_is_nothing(const struct sf_amount *amount)
{
    return sf_amount_compare(amount, &(struct sf_amount){}) == 0;
}

/* The prefix that the difference is due to: the longer of the two. */
struct sf_prefix sf_difference_prefix(const struct sf_difference *difference);

#endif
