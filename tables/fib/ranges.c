#include "tables/fib/ranges.h"

#include <rte_common.h>

#include "tables/memory/grace.h"

#define PAGE_ENTRIES 256
/* In an entry that should have a link, beside its mark. */
#define MISSING 0x10000U

/* What one change may do, counted in entries of the trie: a few milliseconds' worth. */
#define MOST_WORK 150000
#define WORK_OF_A_NODE 16
/* A try at a missing part is followed by a change's pause for each so much of its work. So such
 * tries add little to the cost of a change. */
#define WORK_FOR_A_PAUSE 8
/* Retired nodes gather up to this, since each grace period disturbs the readers. */
#define BYTES_TO_COLLECT 16384

struct refresh {
    struct sf_ranges *ranges;
    struct sf_span span;
    bool may_retry;
    size_t work, most_work;
};

/* From the trie to one tree. The keys from `first` up to `next` are waiting to be painted. */
struct copy {
    struct refresh *refresh;
    uint32_t *tree;
    bool failed;
    uint64_t first, next, last;
    unsigned count;
    struct sf_range waiting[SF_RANGES_AT_ONCE];
};

static void paint_waiting(struct copy *copy)
{
    copy->failed = copy->failed || !sf_tree_paint(&copy->refresh->ranges->pool, copy->tree,
                                                  copy->first, copy->waiting, copy->count);
    copy->first = copy->next;
    copy->count = 0;
}

static void add_range(struct copy *copy, uint64_t last, uint16_t hop)
{
    if (copy->count && copy->waiting[copy->count - 1].value == hop)
        copy->count--;
    else if (copy->count == SF_RANGES_AT_ONCE)
        paint_waiting(copy);
    copy->waiting[copy->count++] = (struct sf_range){last, hop};
    copy->next = last + 1;
}

/* Copies what is left to copy under the entry, which stands for 2^bits keys. */
static void copy_entry(struct copy *copy, uint64_t entry, unsigned bits)
{
    uint64_t base = copy->next >> bits << bits;
    uint64_t last = RTE_MIN(base + ((uint64_t)1 << bits) - 1, copy->last);
    if (bits == 0 || !sf_link_of(entry) || entry & SF_MARK) {
        add_range(copy, last, sf_link_of(entry) || entry & SF_MARK ? SF_MARK : entry);
        return;
    }
    copy->refresh->work += WORK_OF_A_NODE;
    bits -= 8;
    while (copy->next <= last && !copy->failed) {
        uint64_t start =
            base + ((uint64_t)sf_node_skip_blanks(entry, copy->next >> bits & 0xff) << bits);
        if (copy->next < start)
            add_range(copy, RTE_MIN(start - 1, last), entry);
        if (copy->next <= last)
            copy_entry(copy, sf_descend(entry, copy->next >> bits & 0xff), bits);
        copy->failed |= ++copy->refresh->work > copy->refresh->most_work;
    }
}

static bool may_allocate(const struct refresh *refresh)
{
    const struct sf_pool *pool = &refresh->ranges->pool;
    return refresh->work <= refresh->most_work &&
           pool->retired_bytes <= sf_backlog_limit(pool->used_bytes);
}

static uint64_t link_only(uint64_t entry)
{
    return entry & ~(uint64_t)(SF_MARK | SF_MAX_HOP);
}

/* Each of these two brings a part up to date with what is under the trie's entry: the changed span,
 * or all if `whole`. It returns false on failure, and leaves the link to what there is. */
typedef bool updater(struct refresh *refresh, uint32_t *link, uint64_t entry, bool whole);

static bool update_tree(struct refresh *refresh, uint32_t *link, uint64_t entry, bool whole)
{
    unsigned bits = whole ? 32 : SF_RANGES_BITS - RTE_MIN(refresh->span.length, SF_RANGES_BITS);
    uint64_t first = (uint64_t)(uint32_t)(refresh->span.address >> 72) >> bits << bits;
    struct copy copy; /* an initializer would spend long on zeroing it */
    copy.refresh = refresh;
    copy.tree = link;
    copy.failed = false;
    copy.first = copy.next = first;
    copy.last = first + ((uint64_t)1 << bits) - 1;
    copy.count = 0;
    copy_entry(&copy, link_only(entry), 32);
    paint_waiting(&copy);
    return !copy.failed;
}

static updater update_page;

static void retire_part(struct sf_ranges *ranges, uint32_t link, unsigned length)
{
    if (length == 24 || !link) {
        sf_tree_retire(&ranges->pool, link);
        return;
    }
    _Atomic uint64_t *page = sf_trie_words() + link;
    for (unsigned i = 0; i < PAGE_ENTRIES; i++) {
        ranges->parts_missing -= !!(SF_LOAD(&page[i]) & MISSING);
        sf_tree_retire(&ranges->pool, sf_link_of(SF_LOAD(&page[i])));
    }
    sf_pool_retire(&ranges->pool, page);
}

/* Makes our entry for a /16 or /24 agree with the trie's. */
static void update_entry(struct refresh *refresh, _Atomic uint64_t *place, uint64_t entry,
                         unsigned length, bool is_new)
{
    uint64_t old = SF_LOAD(place);
    uint32_t link = sf_link_of(old);
    bool missing = old & MISSING && sf_link_of(entry);
    if (sf_link_of(entry) && (is_new || refresh->span.length > length) &&
        (!missing || refresh->may_retry)) {
        updater *update = length == 16 ? update_page : update_tree;
        missing = !may_allocate(refresh) || !update(refresh, &link, entry, is_new || !link);
        if (missing || old & MISSING)
            refresh->ranges->pause = refresh->work / WORK_FOR_A_PAUSE;
    }
    if (missing || !sf_link_of(entry)) {
        retire_part(refresh->ranges, link, length);
        link = 0;
    }
    refresh->ranges->parts_missing += missing - !!(old & MISSING);
    entry = (uint64_t)link << SF_LINK_SHIFT | (uint16_t)entry | (missing ? MISSING | SF_MARK : 0);
    if (entry != old)
        SF_STORE(place, entry);
}

static bool update_page(struct refresh *refresh, uint32_t *link, uint64_t entry, bool whole)
{
    _Atomic uint64_t *page = sf_trie_words() + *link;
    if (whole) {
        page = sf_pool_allocate(&refresh->ranges->pool, PAGE_ENTRIES * sizeof(*page));
        if (!page)
            return false;
        *link = page - sf_trie_words();
        refresh->work += PAGE_ENTRIES;
    }
    unsigned first = whole ? 0 : sf_byte_of(refresh->span.address, 2);
    unsigned end = whole ? PAGE_ENTRIES : first + sf_span_parts(refresh->span, 24);
    for (unsigned byte = first; byte < end; byte++)
        update_entry(refresh, &page[byte], sf_descend(link_only(entry), byte), 24, whole);
    return true;
}

static void follow(struct sf_ranges *ranges, const struct sf_trie *trie, struct sf_span span,
                   bool is_new)
{
    struct refresh refresh = {.ranges = ranges, .span = span, .may_retry = !ranges->pause};
    /* The trie under new ranges is small and in cache, so more of it is read in the same time. */
    refresh.most_work = is_new ? 4 * MOST_WORK : MOST_WORK;
    ranges->pause -= ranges->pause > 0;
    uint64_t root = SF_LOAD(&trie->root);
    uint32_t first = span.address >> 112, end = first + sf_span_parts(span, 16);
    for (uint32_t at = first; at < end; at++)
        update_entry(&refresh, &ranges->entries[at],
                     sf_descend(sf_descend(root, at >> 8), at & 0xff), 16, is_new);
    if (ranges->pool.retired_bytes >= BYTES_TO_COLLECT)
        sf_pool_collect(&ranges->pool);
}

void sf_ranges_prefetch(const struct sf_ranges *ranges, sf_bits address)
{
    uint32_t page = sf_link_of(SF_LOAD(&ranges->entries[address >> 112]));
    sf_tree_prefetch(sf_link_of(SF_LOAD(sf_trie_words() + page + sf_byte_of(address, 2))),
                     address >> 72);
}

void sf_ranges_refresh(struct sf_ranges *ranges, const struct sf_trie *trie, struct sf_span span)
{
    follow(ranges, trie, span, false);
}

struct sf_ranges *sf_ranges_create(const struct sf_trie *trie)
{
    struct sf_ranges *ranges = sf_pages_allocate(sizeof(*ranges));
    if (ranges) {
        sf_pool_init(&ranges->pool, trie->nodes.pool->reclaimer);
        follow(ranges, trie, (struct sf_span){0, 0}, true);
    }
    return ranges;
}

void sf_ranges_release(struct sf_retired *retired)
{
    struct sf_ranges *ranges = (struct sf_ranges *)retired;
    sf_pool_destroy(&ranges->pool);
    sf_pages_free(ranges, sizeof(*ranges));
}
