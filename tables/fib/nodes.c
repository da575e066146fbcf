#include "tables/fib/nodes.h"

#include <errno.h>

#include <rte_bitops.h>
#include <rte_common.h>

#define BYTE_VALUES 256U
#define OWN_BITS (SF_MARK | SF_MAX_HOP)
#define MOST_SPARSE_LINES 16U

static const struct sf_window no_window = {BYTE_VALUES, 0, false};

static struct sf_window window_of(uint64_t parent)
{
    if (sf_kind_of(parent) == SF_SPARSE)
        return (struct sf_window){0, BYTE_VALUES, true};
    struct sf_window window = {sf_window_first(parent), sf_window_end(parent),
                               !(sf_link_of(parent) & SF_QUARTERS)};
    return sf_link_of(parent) ? window : no_window;
}

static struct sf_window joined(struct sf_window a, struct sf_window b)
{
    return (struct sf_window){a.first < b.first ? a.first : b.first, a.end > b.end ? a.end : b.end,
                              a.links || b.links};
}

static size_t entry_bytes(struct sf_window window)
{
    return window.links ? sizeof(uint64_t) : sizeof(uint16_t);
}

static size_t window_bytes(struct sf_window window)
{
    if (window.end == 0)
        return 0;
    size_t bytes = rte_align32pow2((window.end - window.first) * entry_bytes(window));
    return RTE_MAX(bytes, (size_t)SF_CACHE_LINE);
}

static size_t node_bytes(uint64_t parent)
{
    if (sf_kind_of(parent) == SF_SPARSE)
        return (size_t)sf_sparse_lines(parent) * SF_CACHE_LINE;
    return sf_kind_of(parent) == SF_FOLDED ? 0 : window_bytes(window_of(parent));
}

/* Makes sure of a place for `byte` in the node that is there, if it has one or has room for one. */
static bool find_room(struct sf_node_place parent, unsigned byte)
{
    uint64_t entry = sf_entry_at(parent);
    if (sf_place_exists(sf_place_under(parent, byte)))
        return true;
    if (sf_kind_of(entry) != SF_SPARSE)
        return false;
    struct sf_sparse_line *line = sf_sparse_line_of(entry, byte);
    uint64_t names = SF_LOAD(&line->names), count = sf_name_count(names);
    if (count < SF_LINE_ENTRIES)
        SF_STORE(&line->names,
                 (names | (uint64_t)byte << 8 * count) + (1ULL << 8 * SF_LINE_ENTRIES));
    return count < SF_LINE_ENTRIES;
}

static unsigned skip_sparse_blanks(uint64_t parent, unsigned byte)
{
    const unsigned share = BYTE_VALUES / sf_sparse_lines(parent);
    unsigned least = BYTE_VALUES;
    for (; byte < least; byte = RTE_ALIGN_FLOOR(byte, share) + share) {
        const struct sf_sparse_line *line = sf_sparse_line_of(parent, byte);
        uint64_t names = SF_LOAD(&line->names);
        for (unsigned slot = 0; slot < sf_name_count(names); slot++) {
            unsigned name = (uint8_t)(names >> 8 * slot);
            least = name >= byte && SF_LOAD(&line->entries[slot]) ? RTE_MIN(least, name) : least;
        }
    }
    return least;
}

unsigned sf_node_skip_blanks(uint64_t parent, unsigned byte)
{
    if (sf_kind_of(parent) == SF_SPARSE)
        return skip_sparse_blanks(parent, byte);
    unsigned first = sf_window_first(parent), end = sf_window_end(parent);
    unsigned in_a_word = sf_link_of(parent) & SF_QUARTERS ? 4 : 1;
    byte = RTE_MAX(byte, first);
    if (sf_kind_of(parent) != SF_FOLDED)
        while (byte < end && !SF_LOAD(sf_window_place(parent, byte).word))
            byte += in_a_word - (byte - first) % in_a_word;
    return byte < end ? byte : BYTE_VALUES;
}

/* The first byte from `byte` on whose entry is not blank, or else BYTE_VALUES. */
static unsigned next_in_use(uint64_t parent, unsigned byte)
{
    while ((byte = sf_node_skip_blanks(parent, byte)) < BYTE_VALUES && !sf_child_of(parent, byte))
        byte++;
    return byte;
}

/* The least window that holds the entries that are not blank. */
static struct sf_window window_in_use(uint64_t parent)
{
    struct sf_window window = no_window;
    if (!sf_link_of(parent))
        return window;
    if (sf_link_of(parent) & SF_COMPACT) {
        for (unsigned byte = 0; (byte = next_in_use(parent, byte)) < BYTE_VALUES; byte++)
            window = joined(
                window, (struct sf_window){byte, byte + 1, sf_link_of(sf_child_of(parent, byte))});
        return window;
    }
    /* Whole words are passed over, which is most of the way. */
    window = window_of(parent);
    const _Atomic uint64_t *first = sf_window_place(parent, window.first).word;
    const _Atomic uint64_t *last = sf_window_place(parent, window.end - 1).word;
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

/* The fewest lines of a sparse node that hold the entries under `old` and those `needed`, or zero
 * if it would take `bytes` or more. */
static unsigned lines_for(uint64_t old, struct sf_window needed, size_t bytes)
{
    unsigned counts[MOST_SPARSE_LINES] = {}, fewest = 0;
    const unsigned share = BYTE_VALUES / MOST_SPARSE_LINES;
    for (unsigned byte = needed.first; byte < needed.end; byte++)
        counts[byte / share]++;
    for (unsigned byte = 0; (byte = next_in_use(old, byte)) < BYTE_VALUES; byte++)
        if ((byte < needed.first || byte >= needed.end) && ++counts[byte / share] > SF_LINE_ENTRIES)
            return 0;
    for (unsigned lines = MOST_SPARSE_LINES; lines > 0; lines /= 2) {
        for (unsigned line = 0; line < lines; line++)
            if (counts[line] > SF_LINE_ENTRIES)
                return fewest;
        fewest = (size_t)lines * SF_CACHE_LINE < bytes ? lines : 0;
        for (size_t line = 0; line < lines / 2; line++)
            counts[line] = counts[2 * line] + counts[2 * line + 1];
    }
    return fewest;
}

static uint64_t link_to(unsigned kind, unsigned first, unsigned count)
{
    return (uint64_t)kind << SF_LINK_SHIFT | (count - 1) << SF_LAST_SHIFT | first << SF_FIRST_SHIFT;
}

/* The link to the least node that holds the entries under `old` and those `needed`, but for the
 * number of its first word. Spare entries go on the side to which a window has grown. */
static uint64_t plan(uint64_t old, struct sf_window needed, struct sf_window window, bool compact)
{
    size_t bytes = window_bytes(window);
    if (compact && window.end == window.first + 1 && !window.links)
        return link_to(SF_FOLDED, window.first, 1);
    unsigned lines = compact && bytes > SF_CACHE_LINE ? lines_for(old, needed, bytes) : 0;
    if (lines)
        return link_to(SF_SPARSE, 0, lines);
    unsigned count = bytes / entry_bytes(window);
    unsigned first = sf_link_of(old) && window.first < window_of(old).first
                         ? RTE_MAX(window.end, count) - count
                         : RTE_MIN(window.first, BYTE_VALUES - count);
    return link_to(window.links ? 0 : SF_QUARTERS, first, count);
}

/* Replaces the node of `level` under `parent` by one that also has the places `needed`, or by none
 * if it would be empty. */
static int reshape(struct sf_nodes *nodes, struct sf_node_place parent, unsigned level,
                   struct sf_window needed)
{
    uint64_t old = sf_entry_at(parent), entry = old & OWN_BITS;
    struct sf_window used = window_in_use(old), window = joined(needed, used);
    bool compact = sf_link_of(old) & SF_COMPACT ||
                   (level >= SF_COMPACT_FROM_LEVEL && nodes->bytes[level] >= SF_COMPACT_FROM_BYTES);
    if (window.end)
        entry |= plan(old, needed, window, compact);
    size_t bytes = sf_link_of(entry) & SF_COMPACT ? node_bytes(entry) : window_bytes(window);
    if (bytes) {
        _Atomic uint64_t *words = sf_pool_allocate(nodes->pool, bytes);
        if (!words)
            return -ENOMEM;
        entry |= (uint64_t)(words - sf_trie_words()) << SF_LINK_SHIFT;
    }
    _Atomic uint64_t copy = entry;
    for (unsigned byte = used.first; byte < used.end; byte = sf_node_skip_blanks(old, byte + 1)) {
        uint64_t child = sf_child_of(old, byte);
        if (child && find_room(sf_whole_word(&copy), byte))
            sf_set_entry(sf_place_under(sf_whole_word(&copy), byte), child);
    }
    for (unsigned byte = needed.first; byte < needed.end; byte++)
        find_room(sf_whole_word(&copy), byte);
    sf_set_entry(parent, copy);
    if (node_bytes(old))
        sf_pool_retire(nodes->pool, sf_trie_words() + (sf_link_of(old) & ~SF_KIND_BITS));
    nodes->bytes[level] += bytes - node_bytes(old);
    return 0;
}

/* Whether the node under `parent` has those places, or could be given them as it is. */
static bool accommodates(struct sf_node_place parent, struct sf_window needed)
{
    uint64_t entry = sf_entry_at(parent);
    struct sf_window has = window_of(entry);
    bool fits = needed.first >= has.first && needed.end <= has.end && needed.links <= has.links;
    if (sf_kind_of(entry) == SF_SPARSE)
        for (unsigned byte = needed.first; fits && byte < needed.end; byte++)
            fits = find_room(parent, byte);
    return fits;
}

int sf_node_widen(struct sf_nodes *nodes, struct sf_node_place parent, unsigned level,
                  struct sf_window needed)
{
    return accommodates(parent, needed) ? 0 : reshape(nodes, parent, level, needed);
}

bool sf_node_prune(struct sf_nodes *nodes, struct sf_node_place parent, unsigned level)
{
    uint64_t entry = sf_entry_at(parent);
    struct sf_window used = window_in_use(entry);
    size_t quarter = node_bytes(entry) / 4;
    /* A node that cannot shrink is still right. */
    if (window_bytes(used) <= quarter ||
        (sf_kind_of(entry) == SF_SPARSE && lines_for(entry, no_window, quarter + 1)))
        reshape(nodes, parent, level, no_window);
    return used.end;
}
