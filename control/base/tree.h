/* What <search.h> lacks for walking a tree in steps, between which the tree may change. */
#ifndef SF_CONTROL_BASE_TREE_H
#define SF_CONTROL_BASE_TREE_H

/* The least item of a tsearch tree that is greater than `key`, or NULL.
 *
 * Threads: any that may read the tree. Cost: logarithmic. */
void *sf_tree_after(const void *key, void *const *tree, int (*compare)(const void *, const void *));

#endif
