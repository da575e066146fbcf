#include "tables/fib/tree.h"

#include <rte_bitops.h>
#include <rte_common.h>

#define LEAF_RANGES (SF_LEAF_ROWS * SF_ROW_RANGES)

static_assert(SF_RANGES_AT_ONCE < LEAF_RANGES, "a painted leaf fits in two");

/* What is in a node or two. The values are hops in a leaf, and links in a branch. */
struct parts {
    unsigned count;
    struct sf_range ranges[2 * LEAF_RANGES + SF_ROW_RANGES];
};

/* A node, the keys that it holds, and its place in its parent. */
struct step {
    uint32_t link, first, last;
    unsigned place;
};

/* The way to a key, by height. */
struct path {
    struct sf_pool *pool;
    uint32_t *tree;
    struct step steps[SF_TALLEST + 1];
};

static unsigned height_of(uint32_t link)
{
    return link & SF_HEIGHT_BITS;
}

static void *node_at(uint32_t link)
{
    return sf_tree_node(sf_trie_words(), link);
}

static unsigned place_of(uint32_t link, uint32_t key)
{
    const int32_t *bounds = node_at(link);
    unsigned place = 0;
    for (unsigned step = SF_BOUNDS / 2; step > 0; step /= 2)
        place += bounds[place + step - 1] + SF_BOUND_BIAS < key ? step : 0;
    return place;
}

static unsigned count_of(uint32_t link)
{
    unsigned last = place_of(link, UINT32_MAX);
    const struct sf_leaf *leaf = node_at(link);
    return height_of(link) ? last + 1 : last * SF_ROW_RANGES + leaf->rows[last].count;
}

static struct step child_of(struct step parent, unsigned place)
{
    const struct sf_branch *branch = node_at(parent.link);
    return (struct step){SF_LOAD(&branch->links[place]),
                         place ? branch->bounds[place - 1] + SF_BOUND_BIAS + 1 : parent.first,
                         RTE_MIN(branch->bounds[place] + SF_BOUND_BIAS, parent.last), place};
}

static void read_node(struct parts *parts, struct step node)
{
    const struct sf_leaf *leaf = node_at(node.link);
    const struct sf_branch *branch = node_at(node.link);
    parts->count = node.link ? count_of(node.link) : 1;
    for (unsigned i = 0; height_of(node.link) && i < parts->count; i++)
        parts->ranges[i] =
            (struct sf_range){branch->bounds[i] + SF_BOUND_BIAS, SF_LOAD(&branch->links[i])};
    for (size_t row = 0; !height_of(node.link) && row * SF_ROW_RANGES < parts->count; row++) {
        struct sf_range *ranges = parts->ranges + row * SF_ROW_RANGES;
#pragma GCC unroll 11
        for (size_t i = 0; i < SF_ROW_RANGES; i++)
            ranges[i] = (struct sf_range){
                (i + 1 < SF_ROW_RANGES ? leaf->rows[row].bounds[i] : leaf->bounds[row]) +
                    SF_BOUND_BIAS,
                leaf->rows[row].hops[i]};
    }
    parts->ranges[parts->count - 1].last = node.last;
}

/* For parts that are each `stride` of the ranges. */
SF_INLINE void write_bounds(int32_t *bounds, size_t room, const struct sf_range *ranges,
                            size_t count, size_t stride)
{
#pragma GCC unroll 16
    for (size_t i = 0, end = stride; i < room; i++, end += stride)
        bounds[i] = end < count ? (int32_t)(ranges[end - 1].last + SF_BOUND_BIAS) : INT32_MAX;
}

SF_INLINE void write_row(struct sf_row *row, const struct sf_range *ranges, size_t count)
{
    write_bounds(row->bounds, SF_ROW_RANGES - 1, ranges, count, 1);
#pragma GCC unroll 11
    for (size_t i = 0; i < count; i++)
        row->hops[i] = ranges[i].value;
    row->count = count;
}

static void *write_leaf(struct sf_pool *pool, const struct sf_range *ranges, size_t count)
{
    size_t full = (count - 1) / SF_ROW_RANGES;
    struct sf_leaf *leaf = sf_pool_allocate(pool, rte_align32pow2(full + 2) * SF_CACHE_LINE);
    if (!leaf)
        return NULL;
    write_bounds(leaf->bounds, SF_BOUNDS, ranges, count, SF_ROW_RANGES);
    for (size_t row = 0; row < full; row++)
        write_row(&leaf->rows[row], ranges + row * SF_ROW_RANGES, SF_ROW_RANGES);
    write_row(&leaf->rows[full], ranges + full * SF_ROW_RANGES, count - full * SF_ROW_RANGES);
    return leaf;
}

static void *write_branch(struct sf_pool *pool, const struct sf_range *ranges, size_t count)
{
    struct sf_branch *branch = sf_pool_allocate(pool, sizeof(*branch));
    if (!branch)
        return NULL;
    write_bounds(branch->bounds, SF_BOUNDS, ranges, count, 1);
    for (size_t i = 0; i < count; i++)
        atomic_init(&branch->links[i], ranges[i].value);
    return branch;
}

/* Returns the new node as a part of its parent. Without memory, its link is 0. */
static struct sf_range write_node(struct sf_pool *pool, unsigned height,
                                  const struct sf_range *ranges, unsigned count)
{
    _Atomic uint64_t *node = (height ? write_branch : write_leaf)(pool, ranges, count);
    return (struct sf_range){ranges[count - 1].last, node ? node - sf_trie_words() + height : 0};
}

/* Neighbours with one hop become one range. */
static void append(struct parts *parts, const struct sf_range *ranges, size_t count)
{
    if (count && parts->count && parts->ranges[parts->count - 1].value == ranges->value)
        parts->count--;
    memcpy(parts->ranges + parts->count, ranges, count * sizeof(*ranges));
    parts->count += count;
}

/* Takes in the parts of a neighbour, if there are then at most `room`. Returns the neighbour, or
 * else the node itself. */
static struct step join(struct parts *parts, struct step parent, struct step node, unsigned room)
{
    for (int side = -1; side <= 1; side += 2) {
        if (side < 0 ? node.first == parent.first : node.last == parent.last)
            continue;
        struct step other = child_of(parent, node.place + side);
        if (parts->count + count_of(other.link) > room)
            continue;
        struct parts more;
        read_node(&more, other);
        if (side < 0) {
            append(&more, parts->ranges, parts->count);
            *parts = more;
        } else {
            append(parts, more.ranges, more.count);
        }
        return other;
    }
    return node;
}

static bool replace(const struct path *path, unsigned height, struct parts *parts);

/* Puts `count` new nodes where the path's node of that height and `other` were. */
static bool link_in(const struct path *path, unsigned height, struct step other,
                    const struct sf_range *made, unsigned count)
{
    if (height == height_of(*path->tree)) {
        uint32_t root = count == 1            ? made->value
                        : height < SF_TALLEST ? write_node(path->pool, height + 1, made, 2).value
                                              : 0;
        *path->tree = root ? root : *path->tree;
        return root;
    }
    unsigned place = path->steps[height].place;
    if (count == 1 && other.place == place) {
        struct sf_branch *parent = node_at(path->steps[height + 1].link);
        SF_STORE(&parent->links[place], made->value);
        return true;
    }
    struct parts parts;
    read_node(&parts, path->steps[height + 1]);
    unsigned first = RTE_MIN(place, other.place), end = RTE_MAX(place, other.place) + 1;
    memmove(parts.ranges + first + count, parts.ranges + end, (parts.count - end) * sizeof(*made));
    memcpy(parts.ranges + first, made, count * sizeof(*made));
    parts.count += first + count - end;
    return replace(path, height + 1, &parts);
}

/* Replaces the path's node of that height by one or two with these parts, or changes nothing. A
 * node that would overflow or be nearly empty first tries a neighbour, which keeps the tree low. */
static bool replace(const struct path *path, unsigned height, struct parts *parts)
{
    struct step node = path->steps[height], other = node;
    unsigned most = height ? SF_BOUNDS : LEAF_RANGES;
    bool is_root = node.link == *path->tree;
    if (is_root && height && parts->count == 1) {
        *path->tree = parts->ranges[0].value;
        sf_pool_retire(path->pool, node_at(node.link));
        return true;
    }
    if (!is_root && (parts->count > most || parts->count <= most / 4))
        other = join(parts, path->steps[height + 1], node, parts->count > most ? 2 * most : most);

    /* Routes often come in order, and then leave full nodes behind them. */
    unsigned count = parts->count > most ? 2 : 1;
    unsigned cut = count == 2 && other.place < node.place ? most : parts->count / count;
    struct sf_range made[2] = {write_node(path->pool, height, parts->ranges, cut)};
    if (count == 2)
        made[1] = write_node(path->pool, height, parts->ranges + cut, parts->count - cut);
    if (made[0].value && made[count - 1].value && link_in(path, height, other, made, count)) {
        if (node.link)
            sf_pool_retire(path->pool, node_at(node.link));
        if (other.link != node.link)
            sf_pool_retire(path->pool, node_at(other.link));
        return true;
    }
    for (unsigned i = 0; i < count; i++)
        if (made[i].value)
            sf_pool_free(path->pool, node_at(made[i].value));
    return false;
}

static const struct sf_range *range_of(const struct sf_range *ranges, size_t count, uint32_t key)
{
    for (; count > 1; count -= count / 2)
        ranges += ranges[count / 2 - 1].last < key ? count / 2 : 0;
    return ranges;
}

/* Paints the keys from `first` to `last`, which are in the path's leaf. */
static bool paint_leaf(const struct path *path, uint32_t first, uint32_t last,
                       const struct sf_range *ranges, size_t count)
{
    struct parts old, new;
    read_node(&old, path->steps[0]);
    new.count = 0;
    if (first > path->steps[0].first) {
        append(&new, old.ranges, range_of(old.ranges, old.count, first - 1) - old.ranges + 1);
        new.ranges[new.count - 1].last = first - 1;
    }
    const struct sf_range *from = range_of(ranges, count, first);
    append(&new, from, range_of(ranges, count, last) - from + 1);
    new.ranges[new.count - 1].last = last;
    if (last < path->steps[0].last) {
        from = range_of(old.ranges, old.count, last + 1);
        append(&new, from, old.ranges + old.count - from);
    }
    /* A needless copy would take the leaf out of readers' caches. */
    if (new.count == old.count && memcmp(new.ranges, old.ranges, new.count * sizeof(*from)) == 0)
        return true;
    return replace(path, 0, &new);
}

bool sf_tree_paint(struct sf_pool *pool, uint32_t *tree, uint32_t first,
                   const struct sf_range *ranges, unsigned count)
{
    for (uint32_t end = ranges[count - 1].last;;) {
        struct path path = {pool, tree, {{0}}};
        struct step *step = &path.steps[height_of(*tree)];
        for (*step = (struct step){*tree, 0, UINT32_MAX, 0}; step > path.steps; step--)
            step[-1] = child_of(*step, place_of(step->link, first));
        uint32_t last = RTE_MIN(step->last, end);
        if (!paint_leaf(&path, first, last, ranges, count))
            return false;
        if (last == end)
            return true;
        first = last + 1;
    }
}

void sf_tree_prefetch(uint32_t tree, uint32_t key)
{
    unsigned rows = height_of(tree) ? SF_LEAF_ROWS : SF_LEAF_ROWS / 2;
    while (height_of(tree))
        tree = SF_LOAD(&((struct sf_branch *)node_at(tree))->links[place_of(tree, key)]);
    for (size_t line = 0; line <= rows; line++)
        __builtin_prefetch((const char *)node_at(tree) + line * SF_CACHE_LINE);
}

void sf_tree_retire(struct sf_pool *pool, uint32_t tree)
{
    const struct sf_branch *branch = node_at(tree);
    for (unsigned i = 0, count = height_of(tree) ? count_of(tree) : 0; i < count; i++)
        sf_tree_retire(pool, SF_LOAD(&branch->links[i]));
    if (tree)
        sf_pool_retire(pool, node_at(tree));
}
