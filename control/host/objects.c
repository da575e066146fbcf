#include "control/host/objects.h"

#include <search.h>
#include <stdlib.h>

struct sf_known_object {
    struct sf_kernel_object object; /* first, and its id first, so that an id compares as one */
    uint64_t heard_in, used_in;     /* numbers of resyncs; 0 for never */
    TAILQ_ENTRY(sf_known_object) in_age;
};

void sf_objects_init(struct sf_objects *objects)
{
    *objects = (struct sf_objects){.resync = 1};
    TAILQ_INIT(&objects->by_age);
}

void sf_objects_clear(struct sf_objects *objects)
{
    tdestroy(objects->tree, free);
    sf_objects_init(objects);
}

static int compare_ids(const void *left, const void *right)
{
    uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    return (a > b) - (a < b);
}

static struct sf_known_object *find(const struct sf_objects *objects, uint32_t id)
{
    struct sf_known_object *const *node = tfind(&id, &objects->tree, compare_ids);
    return node ? *node : NULL;
}

static struct sf_known_object *add(struct sf_objects *objects, uint32_t id)
{
    struct sf_known_object *known = calloc(1, sizeof(*known));
    if (!known)
        return NULL;
    known->object.id = id;
    if (!tsearch(known, &objects->tree, compare_ids)) {
        free(known);
        return NULL;
    }
    TAILQ_INSERT_TAIL(&objects->by_age, known, in_age);
    return known;
}

static bool same(const struct sf_kernel_object *a, const struct sf_kernel_object *b)
{
    return a->path.interface == b->path.interface &&
           sf_address_equal(&a->path.gateway, &b->path.gateway) &&
           a->member_count == b->member_count &&
           memcmp(a->members, b->members, a->member_count * sizeof(a->members[0])) == 0;
}

bool sf_objects_take(struct sf_objects *objects, const struct sf_kernel_object *object,
                     bool is_dumped, bool *moves_routes)
{
    *moves_routes = false;
    struct sf_known_object *known = find(objects, object->id);
    if (!known)
        known = add(objects, object->id);
    if (!known)
        return false;
    if (is_dumped && known->heard_in == objects->resync)
        return true; /* the dump may be older than what was heard */

    *moves_routes = (is_dumped ? known->used_in == objects->resync : known->used_in != 0) &&
                    !same(&known->object, object);
    known->object = *object;
    known->heard_in = objects->resync;
    TAILQ_REMOVE(&objects->by_age, known, in_age);
    TAILQ_INSERT_TAIL(&objects->by_age, known, in_age);
    return true;
}

static const struct sf_kernel_object *use(struct sf_objects *objects, uint32_t id)
{
    struct sf_known_object *known = find(objects, id);
    if (!known)
        return NULL;
    known->used_in = objects->resync;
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

void sf_objects_begin_resync(struct sf_objects *objects)
{
    objects->resync++;
}

bool sf_objects_sweep(struct sf_objects *objects)
{
    struct sf_known_object *oldest = TAILQ_FIRST(&objects->by_age);
    if (!oldest || oldest->heard_in == objects->resync)
        return false;
    TAILQ_REMOVE(&objects->by_age, oldest, in_age);
    tdelete(oldest, &objects->tree, compare_ids);
    free(oldest);
    return true;
}
