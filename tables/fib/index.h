/* One byte for each /24 of unicast IPv4, which answers most lookups in a large table by itself.
 *
 * The byte is a code for what the trie says there, a hop and a mark. Codes are given out as they
 * are first needed, and never change their meaning. Where none is left, or there are longer
 * prefixes, the code sends the lookup to the trie.
 *
 * Routes of 8 bits or fewer are kept beside the codes, so that no change rewrites more than a /9.
 */
#ifndef SF_TABLES_FIB_INDEX_H
#define SF_TABLES_FIB_INDEX_H

#include "tables/fib/trie.h"

#define SF_INDEX_SLOTS (224U << 16)
#define SF_TRIE_CODE 255

/* Beside the hop and mark in the meaning of a code. */
#define SF_ASK_TRIE 0x10000U /* then it has a mark and no hop */
#define SF_ASK_SHORT 0x20000U

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): readers get lines to themselves. */
struct sf_index {
    struct sf_retired retired; /* first, so that it converts to the index */
    _Atomic uint8_t *codes;    /* slot 0 always says to ask the trie */
    _Atomic uint32_t built;    /* slots so far. Its store pairs with the lookup's load. */

    alignas(SF_CACHE_LINE) _Atomic uint32_t meanings[256];
    _Atomic uint16_t answers[256];    /* their low halves, packed for vectors */
    _Atomic uint16_t short_hops[256]; /* by first byte */

    /* The writer's. */
    unsigned codes_given;
    size_t slots_asking_trie;
    uint8_t *code_of; /* by hop and mark; zero if there is none yet */
};

/* For a table that has no index: it sends every lookup to the trie. */
extern const struct sf_index sf_no_index;

/* Slot 0 for an address past those that are built. Signed, so that any vector can compare them. */
SF_INLINE uint32_t sf_index_slot(uint32_t built, uint32_t address)
{
    return address >> 8 & -(uint32_t)((int32_t)(address >> 8) < (int32_t)built);
}

/* The load of the code pairs with its store, which the meaning's preceded. Threads: any reader. */
SF_INLINE uint32_t sf_index_meaning(const struct sf_index *index, const _Atomic uint8_t *code)
{
    uint8_t number = SF_LOAD(code);
    return SF_LOAD(&index->meanings[number]);
}

/* Gives each address the low half of its meaning, and does at once what SF_ASK_SHORT asks. Returns
 * the union of SF_ASK_TRIE and SF_MARK in the meanings. Threads: any reader. */
uint32_t sf_index_read_avx512(const struct sf_index *index, const uint32_t *addresses,
                              uint16_t *hops, size_t count);

/* Threads, for all below: the writer. */

/* None of it is built yet. NULL without memory. */
struct sf_index *sf_index_create(const struct sf_trie *trie);
void sf_index_release(struct sf_retired *retired);

/* Follows a change to the trie on the way to `span`, or under it. Also builds a little more. */
void sf_index_refresh(struct sf_index *index, const struct sf_trie *trie, struct sf_span span);

/* False once so many lookups go on to the trie that it would be better alone. */
bool sf_index_is_useful(const struct sf_index *index);

size_t sf_index_bytes(void);

#endif
