#include "tables/fib/top.h"

struct sf_top *sf_top_create(const struct sf_trie *trie)
{
    struct sf_top *top = sf_pages_allocate(sizeof(*top));
    if (top)
        sf_top_refresh(top, trie, (struct sf_span){0, 0});
    return top;
}

void sf_top_release(struct sf_retired *top)
{
    sf_pages_free(top, sizeof(struct sf_top));
}

void sf_top_refresh(struct sf_top *top, const struct sf_trie *trie, struct sf_span span)
{
    uint64_t root = SF_LOAD(&trie->root);
    uint32_t first = span.address >> 112, end = first + sf_span_parts(span, 16);
    for (uint32_t at = first; at < end; at++) {
        uint64_t entry = sf_descend(sf_descend(root, at >> 8), at & 0xff);
        /* A needless store would take the line from readers. */
        if (SF_LOAD(&top->entries[at]) != entry)
            SF_STORE(&top->entries[at], entry);
    }
}
