#include "tables/fib/trie.h"

#include <errno.h>

/* Finds the entries on the way to the span, from the root on. Returns the level of the last. */
static unsigned trace(struct sf_trie *trie, struct sf_span span,
                      struct sf_node_place path[SF_LEVELS])
{
    unsigned level = 0;
    for (path[0] = sf_whole_word(&trie->root); level < sf_level_of(span.length); level++) {
        path[level + 1] = sf_place_under(path[level], sf_byte_of(span.address, level));
        if (!sf_place_exists(path[level + 1]))
            break;
    }
    return level;
}

static int widen(struct sf_trie *trie, struct sf_span span)
{
    struct sf_node_place place = sf_whole_word(&trie->root);
    for (unsigned level = 1, last = sf_level_of(span.length); level <= last; level++) {
        unsigned byte = sf_byte_of(span.address, level - 1);
        struct sf_window needed = {byte, byte + sf_span_parts(span, 8 * level), level < last};
        int error = sf_node_widen(&trie->nodes, place, level, needed);
        if (error)
            return error;
        place = sf_place_under(place, byte);
    }
    return 0;
}

int sf_trie_reach(struct sf_trie *trie, struct sf_span span)
{
    if (!sf_pool_admits(trie->nodes.pool))
        return -EBUSY;
    int error = widen(trie, span);
    if (error)
        sf_trie_prune(trie, span);
    return error;
}

static void set_hop(struct sf_node_place place, uint16_t hop)
{
    uint64_t entry = sf_entry_at(place);
    if ((entry & SF_MAX_HOP) != hop)
        sf_set_entry(place, (entry & ~(uint64_t)SF_MAX_HOP) | hop);
}

void sf_trie_paint(struct sf_trie *trie, struct sf_span span, const uint16_t *hops)
{
    struct sf_node_place path[SF_LEVELS];
    unsigned level = trace(trie, span, path);
    if (level == 0) {
        set_hop(path[0], hops[0]);
        return;
    }
    unsigned first = sf_byte_of(span.address, level - 1);
    for (unsigned i = 0; i < sf_span_parts(span, 8 * level); i++)
        set_hop(sf_place_under(path[level - 1], first + i), hops[i]);
}

void sf_trie_prune(struct sf_trie *trie, struct sf_span span)
{
    struct sf_node_place path[SF_LEVELS];
    for (unsigned level = trace(trie, span, path); level > 0; level--)
        if (sf_node_prune(&trie->nodes, path[level - 1], level))
            return;
}

unsigned sf_trie_depth(struct sf_trie *trie, struct sf_span span)
{
    struct sf_node_place path[SF_LEVELS];
    return trace(trie, span, path);
}

uint32_t sf_trie_marks(struct sf_trie *trie, struct sf_span span)
{
    struct sf_node_place path[SF_LEVELS];
    uint32_t levels = 0;
    for (unsigned level = 0, last = trace(trie, span, path); level <= last; level++)
        levels |= (sf_entry_at(path[level]) & SF_MARK ? 1U : 0) << level;
    return levels;
}

void sf_trie_flip_mark(struct sf_trie *trie, struct sf_span span)
{
    struct sf_node_place path[SF_LEVELS];
    struct sf_node_place place = path[trace(trie, span, path)];
    sf_set_entry(place, sf_entry_at(place) ^ SF_MARK);
}
