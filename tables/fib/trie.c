/* An entry changes by one store. A node never changes its window or kind: a copy takes its place,
 * with the same answers, by one store to its parent. */
#include "tables/fib/trie.h"

#include <errno.h>

#include <rte_bitops.h>
#include <rte_common.h>

#define BYTE_VALUES 256U
#define OWN_BITS (SF_MARK | SF_MAX_HOP)

/* The bytes from `first` up to `end`, and whether their entries can have links. */
struct window {
    unsigned first, end;
    bool links;
};

static const struct window no_window = {BYTE_VALUES, 0, false};

static struct window window_of(uint64_t parent)
{
    struct window window = {sf_window_first(parent), sf_window_end(parent),
                            !(sf_link_of(parent) & SF_QUARTERS)};
    return sf_link_of(parent) ? window : no_window;
}

static struct window joined(struct window a, struct window b)
{
    return (struct window){a.first < b.first ? a.first : b.first, a.end > b.end ? a.end : b.end,
                           a.links || b.links};
}

static size_t entry_bytes(struct window window)
{
    return window.links ? sizeof(uint64_t) : sizeof(uint16_t);
}

static size_t node_bytes(struct window window)
{
    if (window.end == 0)
        return 0;
    size_t bytes = rte_align32pow2((window.end - window.first) * entry_bytes(window));
    return RTE_MAX(bytes, (size_t)SF_CACHE_LINE);
}

static void set_entry(struct sf_node_place place, uint64_t entry)
{
    uint64_t others = SF_LOAD(place.word) & ~(place.mask << place.shift);
    SF_STORE(place.word, others | entry << place.shift);
}

/* The least window that holds the entries that are not blank. */
static struct window window_in_use(uint64_t parent)
{
    struct window window = window_of(parent);
    if (window.end == 0)
        return no_window;
    /* Whole words are passed over, which is most of the way. */
    const _Atomic uint64_t *first = sf_place_of(parent, window.first).word;
    const _Atomic uint64_t *last = sf_place_of(parent, window.end - 1).word;
    unsigned in_a_word = sizeof(*first) / entry_bytes(window);
    for (; first <= last && !SF_LOAD(first); first++)
        window.first += in_a_word;
    if (first > last)
        return no_window;
    for (; !SF_LOAD(last); last--)
        window.end -= in_a_word;
    if (window.links) {
        while (first <= last && !sf_link_of(SF_LOAD(first)))
            first++;
        window.links = first <= last;
    } else {
        window.first += __builtin_ctzll(SF_LOAD(first)) / 16;
        window.end -= __builtin_clzll(SF_LOAD(last)) / 16;
    }
    return window;
}

/* Replaces the node of `level` under `parent` by one with at least that window, or by none. Spare
 * entries go on the side to which the window has grown. */
static int reshape(struct sf_trie *trie, struct sf_node_place parent, unsigned level,
                   struct window window)
{
    uint64_t old = sf_entry_at(parent), entry = old & OWN_BITS;
    struct window was = window_of(old);
    size_t bytes = node_bytes(window);
    if (bytes) {
        _Atomic uint64_t *words = sf_pool_allocate(trie->pool, bytes);
        if (!words)
            return -ENOMEM;
        unsigned count = bytes / entry_bytes(window);
        unsigned first = was.end && window.first < was.first
                             ? RTE_MAX(window.end, count) - count
                             : RTE_MIN(window.first, BYTE_VALUES - count);
        uint64_t link = (words - sf_trie_words()) | (window.links ? 0 : SF_QUARTERS);
        entry |= link << SF_LINK_SHIFT | (count - 1) << SF_LAST_SHIFT | first << SF_FIRST_SHIFT;
        for (unsigned byte = window.first; was.end && byte < window.end; byte++)
            set_entry(sf_place_of(entry, byte), sf_entry_at(sf_place_of(old, byte)));
    }
    set_entry(parent, entry);
    if (was.end)
        sf_pool_retire(trie->pool, sf_trie_words() + (sf_link_of(old) & ~SF_QUARTERS));
    trie->bytes[level] += bytes - node_bytes(was);
    return 0;
}

static struct sf_node_place root_of(struct sf_trie *trie)
{
    return (struct sf_node_place){&trie->root, 0, UINT64_MAX};
}

/* Finds the entries on the way to the span, from the root on. Returns the level of the last. */
static unsigned trace(struct sf_trie *trie, struct sf_span span,
                      struct sf_node_place path[SF_LEVELS])
{
    unsigned level = 0;
    for (path[0] = root_of(trie); level < sf_level_of(span.length); level++) {
        uint64_t entry = sf_entry_at(path[level]);
        unsigned byte = sf_byte_of(span.address, level);
        if (byte < window_of(entry).first || byte >= window_of(entry).end)
            break;
        path[level + 1] = sf_place_of(entry, byte);
    }
    return level;
}

static int widen(struct sf_trie *trie, struct sf_span span)
{
    struct sf_node_place place = root_of(trie);
    for (unsigned level = 1, last = sf_level_of(span.length); level <= last; level++) {
        unsigned byte = sf_byte_of(span.address, level - 1);
        struct window needed = {byte, byte + sf_span_parts(span, 8 * level), level < last};
        uint64_t parent = sf_entry_at(place);
        struct window has = window_of(parent);
        if (needed.first < has.first || needed.end > has.end || needed.links > has.links) {
            int error = reshape(trie, place, level, joined(needed, window_in_use(parent)));
            if (error)
                return error;
        }
        place = sf_place_of(sf_entry_at(place), byte);
    }
    return 0;
}

int sf_trie_reach(struct sf_trie *trie, struct sf_span span)
{
    if (!sf_pool_admits(trie->pool))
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
        set_entry(place, (entry & ~(uint64_t)SF_MAX_HOP) | hop);
}

void sf_trie_paint(struct sf_trie *trie, struct sf_span span, const uint16_t *hops)
{
    struct sf_node_place path[SF_LEVELS];
    unsigned level = trace(trie, span, path);
    if (level == 0) {
        set_hop(path[0], hops[0]);
        return;
    }
    uint64_t parent = sf_entry_at(path[level - 1]);
    unsigned first = sf_byte_of(span.address, level - 1);
    for (unsigned i = 0; i < sf_span_parts(span, 8 * level); i++)
        set_hop(sf_place_of(parent, first + i), hops[i]);
}

void sf_trie_prune(struct sf_trie *trie, struct sf_span span)
{
    struct sf_node_place path[SF_LEVELS];
    for (unsigned level = trace(trie, span, path); level-- > 0;) {
        uint64_t parent = sf_entry_at(path[level]);
        struct window used = window_in_use(parent);
        /* A node that cannot shrink is still right. */
        if (node_bytes(used) <= node_bytes(window_of(parent)) / 4)
            reshape(trie, path[level], level + 1, used);
        if (used.end)
            return;
    }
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
    set_entry(place, sf_entry_at(place) ^ SF_MARK);
}
