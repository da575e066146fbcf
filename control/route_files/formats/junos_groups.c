#include "control/route_files/formats/junos_groups.h"

#include <fnmatch.h>

struct expansion {
    struct sf_junos_tree *tree;
    struct sf_caveats *caveats;
    struct sf_error *error;
    const char *group; /* that is being applied */
};

static bool is_about_groups(const struct sf_junos_node *node)
{
    return sf_word_in(node->word, "apply-groups apply-groups-except");
}

/* <ge-*> stands for each name that is there and that fits. */
static bool matches(const char *pattern, const char *word)
{
    char inner[128];
    snprintf(inner, sizeof(inner), "%.*s", (int)strlen(pattern) - 2, pattern + 1);
    return *pattern == '<' ? fnmatch(inner, word, 0) == 0 : strcmp(pattern, word) == 0;
}

static bool merge(struct expansion *expansion, const struct sf_junos_node *from,
                  struct sf_junos_node *into)
{
    struct sf_junos_tree *tree = expansion->tree;
    const struct sf_junos_node *exceptions = sf_junos_find(tree, into, "apply-groups-except");
    if (!sf_junos_take_step(tree, expansion->error))
        return false;
    if (sf_junos_find(tree, exceptions, expansion->group))
        return true;
    SF_FOR_EACH_JUNOS_CHILD(given, from)
    {
        if (is_about_groups(given)) {
            sf_caveats_add(expansion->caveats, SF_UNFOLLOWED_GROUP, given->line);
        } else if (*given->word == '<') {
            SF_FOR_EACH_JUNOS_CHILD(own, into)
            if (!sf_junos_take_step(tree, expansion->error) ||
                (!is_about_groups(own) && matches(given->word, own->word) &&
                 !merge(expansion, given, own)))
                return false;
        } else {
            bool is_new = !sf_junos_child(tree, into, given->word);
            struct sf_junos_node *own =
                sf_junos_add(tree, into, given->word, given->line, expansion->error);
            if (!own || !merge(expansion, given, own))
                return false;
            own->inherited |= is_new;
        }
    }
    return true;
}

/* `path` leads from the root to where the group is applied, and `from` is as far down the group as
 * `path` has been followed. */
static bool apply_along(struct expansion *expansion, const struct sf_junos_node *from,
                        struct sf_junos_node *const *path, unsigned left)
{
    if (left == 0)
        return merge(expansion, from, path[0]);
    SF_FOR_EACH_JUNOS_CHILD(given, from)
    if (!sf_junos_take_step(expansion->tree, expansion->error) ||
        (matches(given->word, path[1]->word) && !apply_along(expansion, given, path + 1, left - 1)))
        return false;
    return true;
}

#define DEEPEST 32 /* no statement that takes groups is deeper */

static bool expand(struct expansion *expansion, struct sf_junos_node **path, unsigned depth)
{
    struct sf_junos_tree *tree = expansion->tree;
    const struct sf_junos_node *groups = sf_junos_find(tree, &tree->root, "groups");
    SF_FOR_EACH_JUNOS_CHILD(child, path[depth])
    {
        path[depth + 1] = child;
        if (child != groups && depth + 1 < DEEPEST && !expand(expansion, path, depth + 1))
            return false;
    }
    SF_FOR_EACH_JUNOS_CHILD(name, sf_junos_find(tree, path[depth], "apply-groups"))
    {
        /* Of a cluster's two nodes, the first is taken. */
        expansion->group = strcmp(name->word, "${node}") == 0 ? "node0" : name->word;
        const struct sf_junos_node *group = sf_junos_find(tree, groups, expansion->group);
        if (!group)
            sf_caveats_add(expansion->caveats, SF_UNFOLLOWED_GROUP, name->line);
        if (!apply_along(expansion, group, path, depth))
            return false;
    }
    return true;
}

bool sf_junos_apply_groups(struct sf_junos_tree *tree, struct sf_caveats *caveats,
                           struct sf_error *error)
{
    struct sf_junos_node *path[DEEPEST + 1] = {&tree->root};
    return expand(&(struct expansion){tree, caveats, .error = error}, path, 0);
}
