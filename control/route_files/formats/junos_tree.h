/* A Junos configuration as Junos keeps it: a tree with one word at each node. `set a b c` and
 * `a { b c; }` both make the path a, b, c.
 *
 * Threads: one at a time. Cost: about 100 bytes a node; finding a child is logarithmic. */
#ifndef SF_CONTROL_ROUTE_FILES_FORMATS_JUNOS_TREE_H
#define SF_CONTROL_ROUTE_FILES_FORMATS_JUNOS_TREE_H

#include "control/route_files/line.h"

#define SF_MAX_JUNOS_NODES (1 << 23)

struct sf_junos_node {
    struct sf_junos_node *parent, *first, *last, *next;
    const char *word;
    unsigned long line;
    bool inactive;
    bool inherited; /* from a group */
};

/* Starts zeroed. */
struct sf_junos_tree {
    struct sf_junos_node root;
    void *index;
    size_t steps; /* nodes made, and work in applying groups */
};

/* NOLINTBEGIN(bugprone-macro-parentheses): a name that is declared takes none. */
/* Visits the active children of a node, which may be NULL, in their order. */
#define SF_FOR_EACH_JUNOS_CHILD(child, node)                        \
    for (struct sf_junos_node *child = sf_junos_first(node); child; \
         child = sf_junos_active(child->next))
/* NOLINTEND(bugprone-macro-parentheses) */

static inline struct sf_junos_node *sf_junos_active(struct sf_junos_node *node)
{
    while (node && node->inactive)
        node = node->next;
    return node;
}

static inline struct sf_junos_node *sf_junos_first(const struct sf_junos_node *node)
{
    return node ? sf_junos_active(node->first) : NULL;
}

/* Fails once a file has taken too many. */
bool sf_junos_take_step(struct sf_junos_tree *tree, struct sf_error *error);

/* Finds or makes the child. */
struct sf_junos_node *sf_junos_add(struct sf_junos_tree *tree, struct sf_junos_node *parent,
                                   const char *word, unsigned long line, struct sf_error *error);

/* The child, active or not. NULL if there is none, or `parent` is NULL. */
struct sf_junos_node *sf_junos_child(const struct sf_junos_tree *tree,
                                     const struct sf_junos_node *parent, const char *word);

/* The same for an active node at the end of a path, which has blanks between its words. */
struct sf_junos_node *sf_junos_find(const struct sf_junos_tree *tree,
                                    const struct sf_junos_node *from, const char *path);

/* As Junos's `delete`. The node is kept until the tree is cleared. */
void sf_junos_delete(struct sf_junos_tree *tree, struct sf_junos_node *node);

void sf_junos_clear(struct sf_junos_tree *tree);

#endif
