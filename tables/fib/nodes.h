/* The writer's side of a trie's nodes, one at a time. node.h has their layout.
 *
 * An entry changes by one store. A node never changes its window or kind: a copy takes its place,
 * with the same answers, by one store to its parent. */
#ifndef SF_TABLES_FIB_NODES_H
#define SF_TABLES_FIB_NODES_H

#include "tables/fib/node.h"
#include "tables/memory/pool.h"

#define SF_LEVELS 17

/* Vectors cannot walk compact nodes. So a level gets them only once its windows would fill a cache,
 * and only past the levels of IPv4, which has too few addresses to scatter its routes. */
#define SF_COMPACT_FROM_BYTES ((size_t)1 << 20)
#define SF_COMPACT_FROM_LEVEL 5

/* All those of one trie. */
struct sf_nodes {
    struct sf_pool *pool;
    size_t bytes[SF_LEVELS]; /* of each level */
};

/* The bytes from `first` up to `end`, and whether their entries can have links. */
struct sf_window {
    unsigned first, end;
    bool links;
};

static inline void sf_set_entry(struct sf_node_place place, uint64_t entry)
{
    uint64_t others = SF_LOAD(place.word) & ~(place.mask << place.shift);
    SF_STORE(place.word, others | entry << place.shift);
}

static inline struct sf_node_place sf_whole_word(_Atomic uint64_t *word)
{
    return (struct sf_node_place){word, 0, UINT64_MAX};
}

/* The place of the entry for `byte`, under the entry at `parent`. */
SF_INLINE struct sf_node_place sf_place_under(struct sf_node_place parent, unsigned byte)
{
    uint64_t entry = sf_entry_at(parent);
    if (!(sf_link_of(entry) & SF_COMPACT))
        return sf_window_place(entry, byte);
    if (sf_kind_of(entry) == SF_SPARSE)
        return sf_sparse_place(entry, byte);
    return byte == sf_window_first(entry)
               ? (struct sf_node_place){parent.word, SF_FOLDED_SHIFT, UINT16_MAX}
               : sf_whole_word(sf_trie_words());
}

static inline bool sf_place_exists(struct sf_node_place place)
{
    return place.word != sf_trie_words();
}

/* A byte from `byte` on, up to which the entries under `parent` are all blank. 256 is the end. */
unsigned sf_node_skip_blanks(uint64_t parent, unsigned byte);

/* Gives the node of `level` under `parent` the places `needed`, and changes no answer. Returns 0 or
 * -ENOMEM. */
int sf_node_widen(struct sf_nodes *nodes, struct sf_node_place parent, unsigned level,
                  struct sf_window needed);

/* Drops that node if it is empty, or shrinks it if a quarter would do. Returns whether it is left.
 */
bool sf_node_prune(struct sf_nodes *nodes, struct sf_node_place parent, unsigned level);

#endif
