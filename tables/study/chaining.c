/* Separate chaining, into one list or into the shorter of two. A probe is a key compared. */
#include <stdlib.h>

#include "tables/study/scheme.h"

/* Links are indexes into `nodes`, which halves their size. Node 0 ends a list. */
struct node {
    struct entry entry;
    uint32_t next;
};

struct chaining {
    struct hash hashes[2];
    unsigned ways;
    uint32_t *heads;
    struct node *nodes; /* one for each list: the table doubles when they run out */
    uint32_t spare;     /* the list of unused nodes */
    uint32_t lists;
    uint32_t keys;
    uint64_t random;
};

static void start(struct chaining *chaining, const struct hash_family *family, uint32_t lists)
{
    for (unsigned way = 0; way < chaining->ways; way++)
        chaining->hashes[way] = hash_draw(family, lists, &chaining->random);
    chaining->heads = allocate(lists, sizeof(uint32_t));
    chaining->nodes = allocate(lists + 1, sizeof(struct node));
    for (uint32_t node = 1; node < lists; node++)
        chaining->nodes[node].next = node + 1;
    chaining->spare = 1;
    chaining->lists = lists;
    chaining->keys = 0;
}

static void release(struct chaining *chaining)
{
    for (unsigned way = 0; way < chaining->ways; way++)
        hash_free(&chaining->hashes[way]);
    free(chaining->heads);
    free(chaining->nodes);
}

static void *chaining_create(const struct setup *setup, const void *ways)
{
    struct chaining *chaining = allocate(1, sizeof(*chaining));
    *chaining = (struct chaining){.ways = *(const unsigned *)ways, .random = setup->seed};
    start(chaining, setup->family, setup->slots);
    return chaining;
}

static void chaining_destroy(void *table)
{
    release(table);
    free(table);
}

static uint32_t *head_of(const struct chaining *chaining, unsigned way, uint32_t key)
{
    return &chaining->heads[hash_index(chaining->hashes, way, key)];
}

static uint32_t length_of(const struct chaining *chaining, uint32_t node)
{
    uint32_t length = 0;
    for (; node; node = chaining->nodes[node].next)
        length++;
    return length;
}

/* The link that leads to the key's node, or NULL. */
static inline uint32_t *find(const struct chaining *chaining, uint32_t key, uint32_t *probes)
{
    for (unsigned way = 0; way < chaining->ways; way++) {
        uint32_t *link = head_of(chaining, way, key);
        for (; *link; link = &chaining->nodes[*link].next) {
            ++*probes;
            if (chaining->nodes[*link].entry.key == key)
                return link;
        }
    }
    return NULL;
}

static void insert(struct chaining *chaining, struct entry entry)
{
    uint32_t *head = head_of(chaining, 0, entry.key);
    if (chaining->ways == 2) {
        uint32_t *other = head_of(chaining, 1, entry.key);
        if (length_of(chaining, *other) < length_of(chaining, *head))
            head = other;
    }
    uint32_t node = chaining->spare;
    chaining->spare = chaining->nodes[node].next;
    chaining->nodes[node] = (struct node){entry, *head};
    *head = node;
    chaining->keys++;
}

static void grow(struct chaining *chaining)
{
    struct chaining full = *chaining;
    start(chaining, full.hashes[0].family, 2 * full.lists);
    for (uint32_t node = 1; node <= full.lists; node++)
        insert(chaining, full.nodes[node].entry);
    release(&full);
}

static bool chaining_put(void *table, struct entry entry)
{
    struct chaining *chaining = table;
    const uint32_t *link = find(chaining, entry.key, &(uint32_t){0});
    if (link) {
        chaining->nodes[*link].entry = entry;
        return true;
    }
    if (!chaining->spare)
        grow(chaining);
    insert(chaining, entry);
    return true;
}

static bool chaining_remove(void *table, uint32_t key)
{
    struct chaining *chaining = table;
    uint32_t *link = find(chaining, key, &(uint32_t){0});
    if (!link)
        return false;
    uint32_t node = *link;
    *link = chaining->nodes[node].next;
    chaining->nodes[node].next = chaining->spare;
    chaining->spare = node;
    chaining->keys--;
    return true;
}

static struct answer chaining_get(const void *table, uint32_t key)
{
    const struct chaining *chaining = table;
    uint32_t probes = 0;
    const uint32_t *link = find(chaining, key, &probes);
    return (struct answer){link ? chaining->nodes[*link].entry.value : SF_NO_VALUE, probes};
}

/* Spare nodes are left out, as if each node were allocated when needed. */
static size_t chaining_bytes(const void *table)
{
    const struct chaining *chaining = table;
    return chaining->lists * sizeof(uint32_t) + chaining->keys * sizeof(struct node);
}

uint32_t longest_list(const void *chaining_table)
{
    const struct chaining *chaining = chaining_table;
    uint32_t longest = 0;
    for (uint32_t list = 0; list < chaining->lists; list++) {
        uint32_t length = length_of(chaining, chaining->heads[list]);
        longest = length > longest ? length : longest;
    }
    return longest;
}

static const struct operations operations = {
    .create = chaining_create,
    .destroy = chaining_destroy,
    .put = chaining_put,
    .remove = chaining_remove,
    .get = chaining_get,
    .bytes = chaining_bytes,
};

const struct scheme chaining_scheme = {"chaining", &operations, &(const unsigned){1}};
const struct scheme two_choice_scheme = {"two_choice", &operations, &(const unsigned){2}};
