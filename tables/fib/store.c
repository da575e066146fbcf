/* A route is one to three words: its address from the top, and its length and hop at the bottom.
 * So routes sort as numbers do. A record is a route in a leaf; in any other node it is the least
 * route that a child may hold, and then that child. */
#include "tables/fib/store.h"

#include <errno.h>

#include <rte_common.h>

#define NODE_BYTES 512
#define NODE_WORDS 58
#define MOST_WORDS 3
#define MOST_HEIGHT 24
#define TAIL_BITS 24
#define HOP_MASK 0xffff

struct sf_store_node {
    uint16_t count, height, stride;
    struct sf_store_node *next;       /* of the same height */
    uint64_t digest[SF_DIGEST_WORDS]; /* the hops below it, and perhaps some that have gone */
    uint64_t words[NODE_WORDS];
};

static_assert(sizeof(struct sf_store_node) == NODE_BYTES, "a node fills its block");

struct key {
    uint64_t words[MOST_WORDS];
};

/* By height: the nodes on the way to a key, and how many records of each are at most the key. */
struct path {
    struct sf_store_node *nodes[MOST_HEIGHT];
    unsigned ranks[MOST_HEIGHT];
};

/* It sorts after the span's route, whatever the hop, and before any later one. */
static struct key key_of(const struct sf_store *store, struct sf_span span)
{
    struct key key = {{span.address >> 64, (uint64_t)span.address, 0}};
    unsigned last = store->words > 2 ? 2 : store->words > 1;
    bool too_long = last < 2 && span.address << (64 * (last + 1) - TAIL_BITS);
    key.words[last] |= (too_long ? UINT8_MAX : span.length) << 16 | HOP_MASK;
    return key;
}

static uint64_t *record(const struct sf_store_node *node, size_t at)
{
    return (uint64_t *)node->words + at * node->stride;
}

static struct sf_store_node *child(const struct sf_store_node *node, size_t at)
{
    return (struct sf_store_node *)(uintptr_t)record(node, at)[node->stride - 1];
}

static bool is_full(const struct sf_store_node *node)
{
    return (node->count + 1) * node->stride > NODE_WORDS;
}

static bool is_at_most(const uint64_t *route, const struct key *key, unsigned words)
{
    if (words == 1)
        return route[0] <= key->words[0];
    sf_bits left = (sf_bits)route[0] << 64 | route[1];
    sf_bits right = (sf_bits)key->words[0] << 64 | key->words[1];
    return words == 2 || left != right ? left <= right : route[2] <= key->words[2];
}

static unsigned rank(const struct sf_store_node *node, const struct key *key, unsigned words)
{
    for (size_t line = SF_CACHE_LINE; line < NODE_BYTES; line += SF_CACHE_LINE)
        __builtin_prefetch((const char *)node + line);
    unsigned first = 0;
    for (unsigned count = node->count; count > 1; count -= count / 2)
        first += count / 2 & -is_at_most(record(node, first + count / 2), key, words);
    return first + (node->count && is_at_most(record(node, first), key, words));
}

/* The last word of the key's route, which would be the one before `at`. NULL if it is another. */
static uint64_t *tail_of(const struct sf_store_node *leaf, unsigned at, const struct key *key)
{
    if (at == 0)
        return NULL;
    uint64_t *route = record(leaf, at - 1), difference = 0;
    unsigned last = leaf->stride - 1;
    for (unsigned i = 0; i <= last && i < MOST_WORDS; i++)
        difference |= (route[i] | (i == last ? HOP_MASK : 0)) ^ key->words[i];
    return difference ? NULL : &route[last];
}

static uint64_t *find(const struct sf_store *store, const struct key *key, struct path *path)
{
    for (struct sf_store_node *node = store->root;;) {
        unsigned at = rank(node, key, store->words);
        path->nodes[node->height] = node;
        path->ranks[node->height] = at;
        if (node->height == 0)
            return tail_of(node, at, key);
        node = child(node, at - 1);
    }
}

static void note_hop(struct sf_store_node *node, uint16_t hop)
{
    node->digest[hop / 64 % SF_DIGEST_WORDS] |= (uint64_t)1 << hop % 64;
}

static void redo_digest(struct sf_store_node *node)
{
    memset(node->digest, 0, sizeof(node->digest));
    for (unsigned at = 0; at < node->count; at++) {
        if (node->height == 0)
            note_hop(node, record(node, at)[node->stride - 1]);
        else
            for (unsigned i = 0; i < SF_DIGEST_WORDS; i++)
                node->digest[i] |= child(node, at)->digest[i];
    }
}

/* Moves the records from `from` on, so that they start at `to`. */
static uint64_t *slide(struct sf_store_node *node, unsigned from, unsigned to)
{
    memmove(record(node, to), record(node, from),
            sizeof(uint64_t) * (node->count - from) * node->stride);
    node->count += to - from;
    return record(node, from);
}

/* Deals out the records of the children at `at` and after it, so that the first has `count`. */
static void share(const struct sf_store_node *parent, unsigned at, unsigned count)
{
    struct sf_store_node *left = child(parent, at), *right = child(parent, at + 1);
    size_t bytes = left->stride * sizeof(uint64_t);
    if (count < left->count) {
        unsigned moving = left->count - count;
        memcpy(slide(right, 0, moving), record(left, count), moving * bytes);
    } else {
        memcpy(record(left, left->count), right->words, (count - left->count) * bytes);
        slide(right, count - left->count, 0);
    }
    left->count = count;
    memcpy(record(parent, at + 1), right->words, (parent->stride - 1) * sizeof(uint64_t));
    redo_digest(left);
    redo_digest(right);
}

static struct sf_store_node *create_node(const struct sf_store *store, unsigned height)
{
    struct sf_store_node *node = sf_pool_allocate(store->pool, NODE_BYTES);
    if (node) {
        node->height = height;
        node->stride = store->words + (height > 0);
    }
    return node;
}

/* The path's leaf is full. Splits it, or the highest of the full nodes that lead up from it. */
static bool split(struct sf_store *store, struct path *path)
{
    unsigned height = 0;
    while (height < store->root->height && is_full(path->nodes[height + 1]))
        height++;
    struct sf_store_node *left = path->nodes[height], *right = create_node(store, height);
    if (!right)
        return false;
    if (left == store->root) {
        struct sf_store_node *root = create_node(store, height + 1);
        if (!root) {
            sf_pool_free(store->pool, right);
            return false;
        }
        root->words[store->words] = (uintptr_t)left;
        root->count = path->ranks[height + 1] = 1;
        redo_digest(root);
        store->root = path->nodes[height + 1] = root;
    }
    right->next = left->next;
    left->next = right;
    unsigned at = path->ranks[height + 1];
    slide(path->nodes[height + 1], at, at + 1)[store->words] = (uintptr_t)right;
    /* Routes often come in order, and then leave full nodes behind them. */
    bool appending = !right->next && path->ranks[height] == left->count;
    share(path->nodes[height + 1], at - 1, appending ? left->count - 2 : left->count / 2);
    return true;
}

struct sf_store sf_store_make(struct sf_pool *pool, unsigned longest)
{
    return (struct sf_store){NULL, pool, (longest + TAIL_BITS + 63) / 64};
}

uint16_t sf_store_get(const struct sf_store *store, struct sf_span span)
{
    struct key key = key_of(store, span);
    struct path path;
    const uint64_t *tail = store->root ? find(store, &key, &path) : NULL;
    return tail ? *tail & HOP_MASK : 0;
}

static struct sf_stored route_at(const struct sf_store_node *leaf, unsigned at)
{
    const uint64_t *words = record(leaf, at);
    uint64_t tail = words[leaf->stride - 1];
    sf_bits address = (sf_bits)words[0] << 64 | (leaf->stride > 1 ? words[1] : 0);
    return (struct sf_stored){sf_span_of(address, (uint8_t)(tail >> 16)), tail & HOP_MASK};
}

/* A route that holds the span comes before it, and also holds every route between the two. So the
 * search goes backward, and each route that it meets there leaves fewer lengths to try. */
struct sf_stored sf_store_cover(const struct sf_store *store, struct sf_span span,
                                unsigned shortest)
{
    struct path path = {0};
    while (store->root && span.length >= shortest) {
        struct key key = key_of(store, span);
        if (path.nodes[0] && is_at_most(path.nodes[0]->words, &key, store->words))
            path.ranks[0] = rank(path.nodes[0], &key, store->words);
        else
            find(store, &key, &path);
        unsigned length = span.length;
        if (path.ranks[0]) {
            struct sf_stored before = route_at(path.nodes[0], path.ranks[0] - 1);
            if (sf_span_holds(before.span, span.address))
                return before.span.length >= shortest ? before : (struct sf_stored){};
            length = RTE_MIN(length, sf_common_bits(before.span.address, span.address) + 1);
        }
        if (length == 0)
            break;
        span = sf_span_of(span.address, length - 1);
    }
    return (struct sf_stored){};
}

int sf_store_put(struct sf_store *store, struct sf_span span, uint16_t hop)
{
    if (!store->root)
        store->root = create_node(store, 0);
    if (!store->root)
        return -ENOMEM;
    struct key key = key_of(store, span);
    struct path path;
    uint64_t *tail;
    while (!(tail = find(store, &key, &path)) && is_full(path.nodes[0]))
        if (!split(store, &path))
            return -ENOMEM;
    int replaced = tail ? (int)(*tail & HOP_MASK) : 0;
    if (!tail) {
        uint64_t *route = slide(path.nodes[0], path.ranks[0], path.ranks[0] + 1);
        memcpy(route, key.words, store->words * sizeof(*route));
        tail = &route[store->words - 1];
    }
    *tail = *tail >> 16 << 16 | hop;
    for (unsigned height = 0; height <= store->root->height; height++)
        note_hop(path.nodes[height], hop);
    return replaced;
}

/* Joins the child at `at` with the next if they fit loosely in one node, or else evens them out. */
static void rebalance(const struct sf_store *store, struct sf_store_node *parent, unsigned at)
{
    struct sf_store_node *left = child(parent, at), *right = child(parent, at + 1);
    unsigned total = left->count + right->count;
    bool joining = total * left->stride <= NODE_WORDS * 3 / 4;
    share(parent, at, joining ? total : total / 2);
    if (joining) {
        left->next = right->next;
        slide(parent, at + 2, at + 1);
        sf_pool_free(store->pool, right);
    }
}

uint16_t sf_store_remove(struct sf_store *store, struct sf_span span)
{
    struct key key = key_of(store, span);
    struct path path;
    struct sf_store_node *root = store->root;
    if (!root || !find(store, &key, &path))
        return 0;
    uint16_t hop = record(path.nodes[0], path.ranks[0] - 1)[store->words - 1] & HOP_MASK;
    slide(path.nodes[0], path.ranks[0], path.ranks[0] - 1);
    for (unsigned height = 0; height < root->height; height++) {
        unsigned at = path.ranks[height + 1] - 1;
        if (path.nodes[height]->count * path.nodes[height]->stride < NODE_WORDS / 4)
            rebalance(store, path.nodes[height + 1], at ? at - 1 : 0);
    }
    if (root->count == (root->height ? 1 : 0)) {
        store->root = root->height ? child(root, 0) : NULL;
        sf_pool_free(store->pool, root);
    }
    return hop;
}

static bool may_have(const struct sf_store_node *node, const uint64_t *digest)
{
    uint64_t common = 0;
    for (unsigned i = 0; i < SF_DIGEST_WORDS; i++)
        common |= node->digest[i] & digest[i];
    return common;
}

static struct sf_store_reader seek(const struct sf_store_node *node, const struct key *key,
                                   unsigned words, const uint64_t *digest)
{
    struct sf_store_reader reader = {NULL, 0};
    if (!node || (digest && !may_have(node, digest)))
        return reader;
    unsigned at = rank(node, key, words);
    if (node->height == 0)
        return (struct sf_store_reader){node, at - (tail_of(node, at, key) != NULL)};
    for (at -= at > 0; !reader.leaf && at < node->count; at++)
        reader = seek(child(node, at), key, words, digest);
    return reader;
}

struct sf_store_reader sf_store_seek(const struct sf_store *store, struct sf_span from)
{
    return sf_store_seek_hops(store, from, NULL);
}

struct sf_store_reader sf_store_seek_hops(const struct sf_store *store, struct sf_span from,
                                          const uint64_t digest[SF_DIGEST_WORDS])
{
    struct key key = key_of(store, from);
    return seek(store->root, &key, store->words, digest);
}

bool sf_store_read(struct sf_store_reader *reader, struct sf_stored *route)
{
    for (; reader->leaf && reader->at == reader->leaf->count; reader->at = 0)
        reader->leaf = reader->leaf->next;
    if (!reader->leaf)
        return false;
    *route = route_at(reader->leaf, reader->at++);
    return true;
}
