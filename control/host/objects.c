#include "control/host/objects.h"

#include <search.h>
#include <stdlib.h>

struct known {
    struct sf_kernel_object object; /* first, and its id first, so that an id compares as one */
    bool expanded;
};

static int compare_ids(const void *left, const void *right)
{
    uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    return (a > b) - (a < b);
}

static struct known *find(const struct sf_objects *objects, uint32_t id)
{
    struct known *const *node = tfind(&id, &objects->tree, compare_ids);
    return node ? *node : NULL;
}

static bool same(const struct sf_kernel_object *a, const struct sf_kernel_object *b)
{
    return a->path.interface == b->path.interface &&
           sf_address_equal(&a->path.gateway, &b->path.gateway) &&
           a->member_count == b->member_count &&
           memcmp(a->members, b->members, a->member_count * sizeof(a->members[0])) == 0;
}

bool sf_objects_set(struct sf_objects *objects, const struct sf_kernel_object *object,
                    bool *moves_routes)
{
    struct known *known = find(objects, object->id);
    *moves_routes = known && known->expanded && !same(&known->object, object);
    if (!known)
        known = calloc(1, sizeof(*known));
    if (!known)
        return false;
    known->object = *object;
    if (tsearch(known, &objects->tree, compare_ids))
        return true;
    free(known);
    return false;
}

static const struct sf_kernel_object *use(struct sf_objects *objects, uint32_t id)
{
    struct known *known = find(objects, id);
    if (!known)
        return NULL;
    known->expanded = true;
    return &known->object;
}

bool sf_objects_expand(struct sf_objects *objects, struct sf_kernel_route *route)
{
    const struct sf_kernel_object *object = use(objects, route->object);
    if (!object)
        return false;
    route->paths[0] = object->path;
    route->path_count = object->member_count ? object->member_count : 1;
    for (unsigned i = 0; i < object->member_count; i++) {
        const struct sf_kernel_object *member = use(objects, object->members[i].id);
        if (!member)
            return false;
        route->paths[i] = member->path;
        route->paths[i].weight = object->members[i].weight;
    }
    return true;
}

void sf_objects_clear(struct sf_objects *objects)
{
    tdestroy(objects->tree, free);
    objects->tree = NULL;
}
