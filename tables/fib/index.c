#include "tables/fib/index.h"

#include <rte_common.h>

#define BLANK_CODE 0
#define HOPS_AND_MARKS (1 << 16)
#define SLOTS_IN_A_STEP 4096U
/* Each can lead to another line of the trie, so this keeps what lookups read under 16 MiB. */
#define MOST_SLOTS_ASKING_TRIE 16384

static _Atomic uint8_t no_codes[1] = {SF_TRIE_CODE};

const struct sf_index sf_no_index = {.codes = no_codes,
                                     .meanings[SF_TRIE_CODE] = SF_ASK_TRIE | SF_MARK};

static void define(struct sf_index *index, uint8_t code, uint32_t meaning)
{
    SF_STORE(&index->meanings[code], meaning);
    SF_STORE(&index->answers[code], meaning);
}

static uint8_t code_for(struct sf_index *index, uint64_t entry)
{
    uint16_t own = entry;
    if (sf_link_of(entry))
        return SF_TRIE_CODE;
    if (own == 0 || index->code_of[own])
        return index->code_of[own];
    if (index->codes_given == SF_TRIE_CODE)
        return SF_TRIE_CODE;
    define(index, index->codes_given, own == SF_MARK ? own | SF_ASK_SHORT : own);
    return index->code_of[own] = index->codes_given++;
}

static void refresh_slots(struct sf_index *index, const struct sf_trie *trie, uint32_t first,
                          uint32_t end)
{
    uint64_t root = SF_LOAD(&trie->root);
    _Atomic uint8_t *codes = index->codes;
    for (uint32_t slot = RTE_MAX(first, 1U); slot < end;) {
        uint64_t without_short = sf_descend(root, slot >> 16) & ~(uint64_t)SF_MAX_HOP;
        uint64_t parent = sf_descend(without_short, slot >> 8 & 0xff);
        for (uint32_t stop = RTE_MIN((slot | 0xff) + 1, end); slot < stop; slot++) {
            uint8_t code = code_for(index, sf_descend(parent, slot & 0xff));
            uint8_t old = SF_LOAD(&codes[slot]);
            if (code != old) {
                index->slots_asking_trie += (code == SF_TRIE_CODE) - (old == SF_TRIE_CODE);
                SF_STORE(&codes[slot], code);
            }
        }
    }
}

static void refresh_short(struct sf_index *index, const struct sf_trie *trie, struct sf_span span)
{
    unsigned first = sf_byte_of(span.address, 0);
    for (unsigned byte = first; byte < first + sf_span_parts(span, 8); byte++)
        SF_STORE(&index->short_hops[byte], sf_descend(SF_LOAD(&trie->root), byte) & SF_MAX_HOP);
}

static void build_more(struct sf_index *index, const struct sf_trie *trie)
{
    uint32_t built = SF_LOAD(&index->built);
    memset((void *)&index->codes[built], BLANK_CODE, SLOTS_IN_A_STEP);
    if (built == 0)
        SF_STORE(&index->codes[0], SF_TRIE_CODE);
    refresh_slots(index, trie, built, built + SLOTS_IN_A_STEP);
    SF_STORE(&index->built, built + SLOTS_IN_A_STEP);
}

struct sf_index *sf_index_create(const struct sf_trie *trie)
{
    struct sf_index *index = sf_pages_allocate(sizeof(*index));
    if (!index)
        return NULL;
    index->codes = sf_pages_take(SF_INDEX_SLOTS);
    index->code_of = sf_pages_allocate(HOPS_AND_MARKS);
    if (!index->codes || !index->code_of) {
        sf_index_release(&index->retired);
        return NULL;
    }
    define(index, BLANK_CODE, SF_ASK_SHORT);
    define(index, SF_TRIE_CODE, SF_ASK_TRIE | SF_MARK);
    index->codes_given = BLANK_CODE + 1;
    refresh_short(index, trie, (struct sf_span){0, 0});
    build_more(index, trie);
    return index;
}

void sf_index_release(struct sf_retired *retired)
{
    struct sf_index *index = (struct sf_index *)retired;
    sf_pages_free((void *)index->codes, SF_INDEX_SLOTS);
    sf_pages_free(index->code_of, HOPS_AND_MARKS);
    sf_pages_free(index, sizeof(*index));
}

void sf_index_refresh(struct sf_index *index, const struct sf_trie *trie, struct sf_span span)
{
    uint32_t built = SF_LOAD(&index->built), first = span.address >> 104;
    if (span.length <= 8)
        refresh_short(index, trie, span);
    else
        refresh_slots(index, trie, first, RTE_MIN(first + sf_span_parts(span, 24), built));
    if (built < SF_INDEX_SLOTS)
        build_more(index, trie);
}

bool sf_index_is_useful(const struct sf_index *index)
{
    return index->slots_asking_trie <= MOST_SLOTS_ASKING_TRIE;
}

size_t sf_index_bytes(void)
{
    return sizeof(struct sf_index) + SF_INDEX_SLOTS + HOPS_AND_MARKS;
}
