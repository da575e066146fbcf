#include "control/route_files/formats/junos_tree.h"

#include <search.h>
#include <stdlib.h>

static int compare(const void *first, const void *second)
{
    const struct sf_junos_node *a = first, *b = second;
    if (a->parent != b->parent)
        return (uintptr_t)a->parent < (uintptr_t)b->parent ? -1 : 1;
    return strcmp(a->word, b->word);
}

bool sf_junos_take_step(struct sf_junos_tree *tree, struct sf_error *error)
{
    return ++tree->steps <= SF_MAX_JUNOS_NODES ||
           sf_fail(error, "with its groups, the configuration has more than %d words",
                   SF_MAX_JUNOS_NODES);
}

struct sf_junos_node *sf_junos_child(const struct sf_junos_tree *tree,
                                     const struct sf_junos_node *parent, const char *word)
{
    struct sf_junos_node key = {(struct sf_junos_node *)parent, .word = word};
    struct sf_junos_node *const *found = parent ? tfind(&key, &tree->index, compare) : NULL;
    return found ? *found : NULL;
}

struct sf_junos_node *sf_junos_find(const struct sf_junos_tree *tree,
                                    const struct sf_junos_node *from, const char *path)
{
    for (;;) {
        char word[64];
        size_t length = strcspn(path, " ");
        snprintf(word, sizeof(word), "%.*s", (int)length, path);
        struct sf_junos_node *node = sf_junos_child(tree, from, word);
        if (!node || node->inactive || !path[length])
            return node && !node->inactive ? node : NULL;
        from = node;
        path += length + 1;
    }
}

struct sf_junos_node *sf_junos_add(struct sf_junos_tree *tree, struct sf_junos_node *parent,
                                   const char *word, unsigned long line, struct sf_error *error)
{
    struct sf_junos_node *node = sf_junos_child(tree, parent, word);
    if (node || !sf_junos_take_step(tree, error))
        return node;
    size_t size = strlen(word) + 1;
    node = malloc(sizeof(*node) + size);
    if (node)
        *node = (struct sf_junos_node){parent, .word = memcpy(node + 1, word, size), .line = line};
    if (!node || !tsearch(node, &tree->index, compare)) {
        free(node);
        (void)sf_fail_memory(error);
        return NULL;
    }
    *(parent->last ? &parent->last->next : &parent->first) = node;
    parent->last = node;
    return node;
}

void sf_junos_delete(struct sf_junos_tree *tree, struct sf_junos_node *node)
{
    tdelete(node, &tree->index, compare);
    node->inactive = true;
}

static void free_children(struct sf_junos_node *parent)
{
    for (struct sf_junos_node *node = parent->first, *next; node; node = next) {
        next = node->next;
        free_children(node);
        free(node);
    }
}

static void keep(void *node)
{
    (void)node;
}

void sf_junos_clear(struct sf_junos_tree *tree)
{
    tdestroy(tree->index, keep);
    free_children(&tree->root);
}
