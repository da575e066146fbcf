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
 *
 * Scattered routes leave windows nearly empty, so a large trie also has two compact kinds of node:
 *
 * - A sparse node is `last` + 1 cache lines, each for an equal share of the bytes. A line names up
 *   to seven of its bytes, and has their entries.
 * - A folded node has one entry, for the byte `first`, with no link. Its low quarter is the top
 *   quarter of the parent itself.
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
/* Or one of these, which have SF_COMPACT in common. */
#define SF_COMPACT 4U
#define SF_SPARSE SF_COMPACT
#define SF_FOLDED (SF_COMPACT | SF_QUARTERS)
#define SF_KIND_BITS 7U
#define SF_FOLDED_SHIFT 48

#define SF_LINE_ENTRIES 7

struct sf_sparse_line {
    /* A byte for each entry, from the lowest, and at the top how many there are. A name is added
     * while its entry is blank, and never changes. */
    _Atomic uint64_t names;
    _Atomic uint64_t entries[SF_LINE_ENTRIES];
};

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

static inline unsigned sf_kind_of(uint64_t entry)
{
    return sf_link_of(entry) & SF_KIND_BITS;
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

static inline unsigned sf_sparse_lines(uint64_t parent)
{
    return (uint8_t)(parent >> SF_LAST_SHIFT) + 1;
}

SF_INLINE struct sf_sparse_line *sf_sparse_line_of(uint64_t parent, unsigned byte)
{
    void *node = sf_trie_words() + (sf_link_of(parent) & ~SF_KIND_BITS);
    return (struct sf_sparse_line *)node + byte * sf_sparse_lines(parent) / 256;
}

static inline unsigned sf_name_count(uint64_t names)
{
    return names >> 8 * SF_LINE_ENTRIES;
}

/* Where an entry is. A byte that has none has word 0. */
struct sf_node_place {
    _Atomic uint64_t *word;
    unsigned shift;
    uint64_t mask;
};

/* The place of the entry for `byte`, under a parent that links to a window or to nothing. */
SF_INLINE struct sf_node_place sf_window_place(uint64_t parent, unsigned byte)
{
    uint32_t link = sf_link_of(parent), slot = byte - (uint8_t)(parent >> SF_FIRST_SHIFT);
    uint32_t number = (link & ~SF_QUARTERS) + (slot >> (link & 2));
    uint32_t inside = -(uint32_t)(slot <= (uint8_t)(parent >> SF_LAST_SHIFT));
    return (struct sf_node_place){sf_trie_words() + (number & inside),
                                  16 * (slot & link & SF_QUARTERS),
                                  UINT64_MAX >> 16 * (link & SF_QUARTERS)};
}

/* Likewise in a sparse node. It has no branch, which would wait for the line and often fail. */
SF_INLINE struct sf_node_place sf_sparse_place(uint64_t parent, unsigned byte)
{
    const uint64_t ones = 0x0101010101010101;
    struct sf_sparse_line *line = sf_sparse_line_of(parent, byte);
    uint64_t names = SF_LOAD(&line->names), differences = names ^ byte * ones;
    unsigned slot =
        __builtin_ctzll(((differences - ones) & ~differences & ones << 7) | 1ULL << 63) / 8;
    size_t named = -(size_t)(slot < sf_name_count(names));
    size_t number = line->entries + slot - sf_trie_words();
    return (struct sf_node_place){sf_trie_words() + (number & named), 0, UINT64_MAX};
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

/* The entry for `byte` under a parent of any kind. It reads at most one cache line. */
SF_INLINE uint64_t sf_child_of(uint64_t parent, unsigned byte)
{
    if (!(sf_link_of(parent) & SF_COMPACT))
        return sf_entry_at(sf_window_place(parent, byte));
    if (sf_kind_of(parent) == SF_SPARSE)
        return sf_entry_at(sf_sparse_place(parent, byte));
    return byte == sf_window_first(parent) ? parent >> SF_FOLDED_SHIFT : 0;
}

/* Starts to fetch that line. */
SF_INLINE void sf_prefetch_child(uint64_t parent, unsigned byte)
{
    if (!(sf_link_of(parent) & SF_COMPACT))
        __builtin_prefetch((const void *)sf_window_place(parent, byte).word);
    else if (sf_kind_of(parent) == SF_SPARSE)
        __builtin_prefetch(sf_sparse_line_of(parent, byte));
}

/* One step of a lookup. */
SF_INLINE uint64_t sf_descend(uint64_t parent, unsigned byte)
{
    return sf_link_of(parent) ? sf_inherit(parent, sf_child_of(parent, byte)) : parent;
}

#endif
