#include "tables/fib/index.h"

#include <pthread.h>

#include <rte_common.h>

#include "tables/memory/grace.h"

/* Each so many prefixes of the table count as one in every /8. So a large table has a piece for
 * each /8 in use, and none of its bursts waits for the trie on account of a sparse one. */
#define PREFIXES_FOR_A_CREDIT 256
/* Each change also reviews this many other /8s, in turn. */
#define REVIEWS_IN_A_CHANGE 4
/* Cells widen when there is a misfit for each so many prefixes, since a third of all bursts then
 * has one. They narrow again at a quarter of that. */
#define PREFIXES_FOR_A_MISFIT 64

struct piece {
    struct sf_retired retired; /* first, so that it converts to the piece */
    alignas(SF_CACHE_LINE) char cells[];
};

alignas(SF_CACHE_LINE) static uint16_t blank_cells[SF_PIECE_CELLS], asking_cells[SF_PIECE_CELLS];

struct sf_index sf_no_index;

static void *cells_of(const struct sf_index *index, size_t byte)
{
    return sf_index_cell(index, index->wide, byte << 24);
}

static void set_cells(struct sf_index *index, size_t byte, void *cells)
{
    if (cells_of(index, byte) != cells)
        SF_STORE(&index->origins[byte], (uintptr_t)cells - (byte * SF_PIECE_CELLS << index->wide));
}

/* The blank cells are written too, so that no reader takes a page fault on them. */
static void fill_shared_pieces(void)
{
    explicit_bzero(blank_cells, sizeof(blank_cells));
    memset(asking_cells, SF_ASK_TRIE, sizeof(asking_cells));
    for (unsigned byte = 0; byte < SF_PIECES; byte++)
        set_cells(&sf_no_index, byte, asking_cells);
}

static size_t cell_bytes(const struct sf_index *index)
{
    return SF_PIECE_CELLS * (index->wide ? sizeof(uint16_t) : sizeof(uint8_t));
}

static size_t piece_bytes(const struct sf_index *index)
{
    return sf_pages_round(sizeof(struct piece) + cell_bytes(index));
}

/* NULL if the /8 has none of its own. */
static struct piece *piece_of(const struct sf_index *index, unsigned byte)
{
    char *cells = cells_of(index, byte);
    if (cells == (char *)blank_cells || cells == (char *)asking_cells)
        return NULL;
    return (struct piece *)(cells - offsetof(struct piece, cells));
}

/* The trie's entry for a /8, without the hop that is in `short_hops`. */
static uint64_t entry_of(const struct sf_trie *trie, unsigned byte)
{
    return sf_descend(SF_LOAD(&trie->root), byte) & ~(uint64_t)SF_MAX_HOP;
}

/* A mark alone asks the trie, which spares lookups a cell that is both blank and marked. */
SF_INLINE int32_t cell_for(uint64_t entry, bool wide)
{
    int32_t hop = entry & SF_MAX_HOP, most = sf_most_in_cell(wide);
    if (sf_link_of(entry) || hop > most || (uint16_t)entry == SF_MARK)
        return SF_ASK_TRIE;
    return entry & SF_MARK ? hop | ~most : hop;
}

/* Cells from `first` up to `end`, under the entry of a /8. */
SF_INLINE void write_cells(struct piece *piece, bool wide, bool is_new, uint64_t entry,
                           uint32_t first, uint32_t end)
{
    for (uint32_t at = first; at < end;) {
        uint64_t parent = sf_descend(entry, at >> 8);
        for (uint32_t stop = RTE_MIN((at | 0xff) + 1, end); at < stop; at++) {
            void *place = piece->cells + (size_t)at * (wide ? 2 : 1);
            int32_t cell = cell_for(sf_descend(parent, at & 0xff), wide);
            /* A needless store would take the line from readers. */
            if (!is_new && sf_cell_read(place, wide) == cell)
                continue;
            if (wide)
                SF_STORE((_Atomic int16_t *)place, cell);
            else
                SF_STORE((_Atomic int8_t *)place, cell);
        }
    }
}

static struct piece *make_piece(const struct sf_index *index, const struct sf_trie *trie,
                                unsigned byte)
{
    if (!sf_grace_has_room(trie->nodes.pool->reclaimer, sf_index_bytes(index)))
        return NULL;
    struct piece *piece = sf_pages_take(piece_bytes(index));
    if (piece)
        write_cells(piece, index->wide, true, entry_of(trie, byte), 0, SF_PIECE_CELLS);
    return piece;
}

static void release_piece(struct sf_retired *retired)
{
    sf_pages_free(retired, retired->bytes);
}

/* Gives a /8 the kind of piece that it should now have. No answer changes. */
static void review(struct sf_index *index, const struct sf_trie *trie, unsigned byte)
{
    struct piece *old = piece_of(index, byte);
    size_t prefixes = index->census.prefixes_in[byte];
    size_t worth = prefixes ? prefixes + index->census.prefixes / PREFIXES_FOR_A_CREDIT : 0;
    if (old && worth >= SF_PREFIXES_FOR_PIECE / 2)
        return;
    struct piece *new = worth >= SF_PREFIXES_FOR_PIECE ? make_piece(index, trie, byte) : NULL;
    void *shared = entry_of(trie, byte) ? asking_cells : blank_cells;
    set_cells(index, byte, new ? new->cells : shared);
    if (new) {
        index->own_pieces++;
        index->prefixes_covered += prefixes;
    } else if (old) {
        index->own_pieces--;
        index->prefixes_covered -= prefixes;
        sf_reclaimer_retire(trie->nodes.pool->reclaimer, &old->retired, piece_bytes(index),
                            release_piece);
    }
}

struct sf_index *sf_index_create(const struct sf_trie *trie, const struct sf_index *old)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, fill_shared_pieces);
    struct sf_index *index = sf_pages_allocate(sizeof(*index));
    if (!index)
        return NULL;
    if (old) {
        index->wide = !old->wide;
        index->census = old->census;
    }
    for (unsigned byte = 0; byte < SF_PIECES; byte++) {
        set_cells(index, byte, entry_of(trie, byte) ? asking_cells : blank_cells);
        atomic_init(&index->short_hops[byte], sf_descend(SF_LOAD(&trie->root), byte) & SF_MAX_HOP);
    }
    return index;
}

void sf_index_release(struct sf_retired *retired)
{
    struct sf_index *index = (struct sf_index *)retired;
    for (unsigned byte = 0; byte < SF_PIECES; byte++)
        sf_pages_free(piece_of(index, byte), piece_bytes(index));
    sf_pages_free(index, sizeof(*index));
}

void sf_index_count(struct sf_index *index, struct sf_span span, uint16_t hop, int change)
{
    unsigned byte = sf_byte_of(span.address, 0);
    if (span.length > 8 && span.length < 32) {
        index->census.prefixes_in[byte] += change;
        index->census.prefixes += change;
        index->census.misfits += hop > sf_most_in_cell(false) ? change : 0;
        index->prefixes_covered += piece_of(index, byte) ? change : 0;
    }
}

void sf_index_refresh(struct sf_index *index, const struct sf_trie *trie, struct sf_span span)
{
    unsigned byte = sf_byte_of(span.address, 0);
    if (span.length <= 8) {
        for (unsigned end = byte + sf_span_parts(span, 8); byte < end; byte++)
            SF_STORE(&index->short_hops[byte], sf_descend(SF_LOAD(&trie->root), byte) & SF_MAX_HOP);
    } else {
        uint32_t first = (uint16_t)(span.address >> 104);
        if (piece_of(index, byte))
            write_cells(piece_of(index, byte), index->wide, false, entry_of(trie, byte), first,
                        first + sf_span_parts(span, 24));
        review(index, trie, byte);
    }
    for (unsigned i = 0; i < REVIEWS_IN_A_CHANGE; i++)
        review(index, trie, index->next_to_review++);
}

bool sf_index_has_wrong_width(const struct sf_index *index)
{
    size_t allowed = index->census.prefixes / PREFIXES_FOR_A_MISFIT;
    return index->wide ? index->census.misfits <= allowed / 4 : index->census.misfits > allowed;
}

size_t sf_index_lookup_bytes(const struct sf_index *index)
{
    return offsetof(struct sf_index, census) + index->own_pieces * cell_bytes(index);
}

size_t sf_index_bytes(const struct sf_index *index)
{
    return sf_pages_round(sizeof(*index)) + index->own_pieces * piece_bytes(index);
}
