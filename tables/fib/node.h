/* The layout of a trie: what its writer and its readers agree on.
 *
 * An entry of level n stands for the addresses that share their first n bytes. It is one word:
 *
 *     63            32 31    24 23    16  15  14     0
 *     |     link      |  last  | first  |mark|  hop  |
 *
 * The hop is that of the longest route of the entry's own level, which is 8n - 7 to 8n bits. It is
 * never copied to lower levels: a lookup keeps the last hop that it met. So a route change rewrites
 * entries of one node, and at most one for any address, which then has its old answer or its new.
 *
 * A mark says that a host route may lie under the entry.
 *
 * The link, unless zero, leads to a node with entries of the next level. The node has only a window
 * of them, for the bytes from `first` to `first + last`, and the others are blank. A node whose
 * entries have no links keeps only their low quarters, four to a word.
 */
#ifndef SF_TABLES_FIB_NODE_H
#define SF_TABLES_FIB_NODE_H

#include "tables/fib.h"
#include "tables/memory/pages.h"
#include "tables/shared.h"

#define SF_MARK 0x8000U
#define SF_FIRST_SHIFT 16
#define SF_LAST_SHIFT 24
#define SF_LINK_SHIFT 32

/* A link is the number of a node's first word, and in its spare low bits this, or zero. Of those
 * bits, the set masks an entry's place in its word, and the higher one is the shift to that word.
 */
#define SF_QUARTERS 3U

static_assert(SF_MAX_HOP == SF_MARK - 1, "a hop and a mark make a quarter");

/* What links count from. Word 0 is a blank entry. */
static inline _Atomic uint64_t *sf_trie_words(void)
{
    return (_Atomic uint64_t *)sf_pages_base;
}

static inline uint32_t sf_link_of(uint64_t entry)
{
    return entry >> SF_LINK_SHIFT;
}

/* The window of the node that an entry links to is the bytes from the first up to the end. */
static inline unsigned sf_window_first(uint64_t entry)
{
    return (uint8_t)(entry >> SF_FIRST_SHIFT);
}

static inline unsigned sf_window_end(uint64_t entry)
{
    return sf_window_first(entry) + (uint8_t)(entry >> SF_LAST_SHIFT) + 1;
}

/* Where the entry for `byte` is under its parent. Outside the window, that is word 0. */
struct sf_node_place {
    _Atomic uint64_t *word;
    unsigned shift;
    uint64_t mask;
};

SF_INLINE struct sf_node_place sf_place_of(uint64_t parent, unsigned byte)
{
    uint32_t link = sf_link_of(parent), slot = byte - (uint8_t)(parent >> SF_FIRST_SHIFT);
    uint32_t number = (link & ~SF_QUARTERS) + (slot >> (link & 2));
    uint32_t inside = -(uint32_t)(slot <= (uint8_t)(parent >> SF_LAST_SHIFT));
    return (struct sf_node_place){sf_trie_words() + (number & inside),
                                  16 * (slot & link & SF_QUARTERS),
                                  UINT64_MAX >> 16 * (link & SF_QUARTERS)};
}

/* Pairs with the store that linked the node, which was filled by then. */
SF_INLINE uint64_t sf_entry_at(struct sf_node_place place)
{
    return SF_LOAD(place.word) >> place.shift & place.mask;
}

/* The entry, with its parent's mark, and its parent's hop if it has none. */
SF_INLINE uint64_t sf_inherit(uint64_t parent, uint64_t entry)
{
    uint64_t lacking = -(uint64_t)((entry & SF_MAX_HOP) == 0);
    return entry | (parent & (SF_MARK | (lacking & SF_MAX_HOP)));
}

/* One step of a lookup. */
SF_INLINE uint64_t sf_descend(uint64_t parent, unsigned byte)
{
    return sf_link_of(parent) ? sf_inherit(parent, sf_entry_at(sf_place_of(parent, byte))) : parent;
}

#endif
