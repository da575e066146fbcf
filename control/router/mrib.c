#include "control/router/mrib.h"

#include <search.h>
#include <stdlib.h>

#include "control/base/tree.h"
#include "control/router/vrf.h"
#include "dataplane/multicast/mfib.h"

struct membership_key {
    uint16_t port;
    struct sf_address group;
};

struct membership {
    struct membership_key key; /* first, so that a key compares as a membership */
    uint16_t vrf;              /* whose streams have the port as a member */
    bool excludes;
    unsigned count;
    struct sf_address sources[]; /* sorted */
};

struct sf_mrib {
    /* The sweep: it makes every membership follow its port, and then publishes every stream. It is
     * the one way in which anything too long for a step, or short of memory, gets done. */
    struct sf_job job;
    struct membership_key swept_membership; /* the last of each, or zeros */
    struct sf_stream_id swept_stream;
    bool sweeps_streams, must_repeat, is_shedding;

    struct sf_jobs *jobs;
    struct sf_listener listener;
    void *memberships; /* a tsearch tree */
    struct sf_streams streams;
};

static int compare_memberships(const void *left, const void *right)
{
    const struct membership_key *a = left, *b = right;
    return a->port != b->port ? a->port - b->port : memcmp(&a->group, &b->group, sizeof(a->group));
}

static int compare_addresses(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct sf_address));
}

/* One that is under way goes on, so that changes which keep coming cannot starve the last streams.
 */
static void ask_for_sweep(struct sf_mrib *mrib)
{
    mrib->must_repeat = mrib->job.queued_in != NULL;
    sf_jobs_add(mrib->jobs, &mrib->job);
}

static void publish(struct sf_mrib *mrib, struct sf_stream_entry *entry)
{
    if (entry && !sf_streams_publish(&mrib->streams, entry, &(struct sf_error){}))
        ask_for_sweep(mrib);
}

/* After a change to a group's entry, from which those of its sources inherit. Offline, no loop may
 * follow to do the rest. */
static void publish_heirs(struct sf_mrib *mrib, struct sf_stream_id any)
{
    unsigned long began = sf_step_begin();
    struct sf_stream_entry *entry;
    for (struct sf_stream_id last = any; (entry = sf_streams_after(&mrib->streams, &last)) &&
                                         entry->key.vrf == any.vrf &&
                                         sf_address_equal(&entry->key.group, &any.group);) {
        last = entry->key;
        publish(mrib, entry);
        if (!mrib->streams.ports->offline && !sf_step_has_time(began)) {
            ask_for_sweep(mrib);
            return;
        }
    }
}

static struct sf_mroute *make_route(const uint16_t *oifs, unsigned count)
{
    struct sf_mroute *route = calloc(1, sizeof(*route) + count * sizeof(oifs[0]));
    struct sf_port_bitmap ports = {};
    for (unsigned i = 0; i < count; i++)
        sf_port_bitmap_add(&ports, oifs[i]);
    for (unsigned word = 0; route && word < RTE_DIM(ports.words); word++)
        SF_FOR_EACH_BIT(bit, ports.words[word])
            route->oifs[route->oif_count++] = 64 * word + bit;
    return route;
}

/* `route` may be NULL. */
static void announce(const struct sf_mrib *mrib, enum sf_event_kind kind,
                     const struct sf_stream_id *stream, const struct sf_mroute *route)
{
    if (route)
        sf_announce(mrib->streams.ports->events,
                    (struct sf_event){kind, .stream = stream, .mroute = route});
}

static bool same_route(const struct sf_mroute *a, const struct sf_mroute *b)
{
    return a->iif == b->iif && a->oif_count == b->oif_count &&
           memcmp(a->oifs, b->oifs, a->oif_count * sizeof(a->oifs[0])) == 0;
}

bool sf_mrib_set_route(struct sf_mrib *mrib, const struct sf_stream_id *stream,
                       enum sf_origin origin, unsigned iif, const uint16_t *oifs,
                       unsigned oif_count, struct sf_error *error)
{
    struct sf_mroute *route = make_route(oifs, oif_count);
    if (!route)
        return sf_fail_memory(error);
    struct sf_stream_entry *entry = sf_streams_get(&mrib->streams, stream, error);
    if (!entry) {
        free(route);
        return false;
    }
    route->origin = origin;
    route->iif = iif;
    route->vrf_generation = mrib->streams.of_vrf[stream->vrf].generation;

    struct sf_mroute **place = &entry->routes[sf_mroute_rank_of(origin)], *former = *place;
    *place = route;
    if (former && same_route(former, route)) { /* as at each resync with Linux */
        free(former);
        return true;
    }
    if (!sf_streams_publish(&mrib->streams, entry, error)) {
        *place = former;
        free(route);
        publish(mrib, entry);
        return false;
    }
    if (!stream->source.family)
        publish_heirs(mrib, *stream);
    announce(mrib, SF_MROUTE_DELETED, stream, former);
    announce(mrib, SF_MROUTE_ADDED, stream, route);
    free(former);
    return true;
}

void sf_mrib_delete_route(struct sf_mrib *mrib, const struct sf_stream_id *stream,
                          enum sf_origin origin)
{
    struct sf_stream_entry *entry = sf_streams_find(&mrib->streams, stream);
    struct sf_mroute **place = entry ? &entry->routes[sf_mroute_rank_of(origin)] : NULL;
    if (!place || !*place)
        return;
    struct sf_mroute *route = *place;
    *place = NULL;
    publish(mrib, entry);
    if (!stream->source.family)
        publish_heirs(mrib, *stream);
    announce(mrib, SF_MROUTE_DELETED, stream, route);
    free(route);
}

const struct sf_mroute *sf_mrib_route(struct sf_mrib *mrib, const struct sf_stream_id *stream,
                                      enum sf_origin origin)
{
    const struct sf_stream_entry *entry = sf_streams_find(&mrib->streams, stream);
    return entry ? entry->routes[sf_mroute_rank_of(origin)] : NULL;
}

/* A membership names the entries of its sources and then, if it excludes them, its group's. */
static unsigned name_count(const struct membership *membership)
{
    return membership->count + membership->excludes;
}

static struct sf_stream_id name_of(const struct membership *membership, unsigned index)
{
    struct sf_stream_id stream = {.group = membership->key.group, .vrf = membership->vrf};
    if (index < membership->count)
        stream.source = membership->sources[index];
    return stream;
}

static struct sf_stream_entry *named(struct sf_mrib *mrib, const struct membership *membership,
                                     unsigned index)
{
    struct sf_stream_id stream = name_of(membership, index);
    return sf_streams_find(&mrib->streams, &stream);
}

static void publish_named(struct sf_mrib *mrib, const struct membership *membership)
{
    for (unsigned i = 0; membership && i < name_count(membership); i++)
        publish(mrib, named(mrib, membership, i));
}

static bool make_room_for_member(struct sf_mrib *mrib, struct sf_stream_id stream,
                                 struct sf_error *error)
{
    struct sf_stream_entry *entry = sf_streams_get(&mrib->streams, &stream, error);
    if (!entry || entry->member_count < entry->member_room)
        return entry != NULL;
    unsigned room = 2 * entry->member_room + 4;
    uint16_t *members = reallocarray(entry->members, room, sizeof(*members));
    if (!members)
        return sf_fail_memory(error);
    entry->members = members;
    entry->member_room = room;
    return true;
}

/* All that can fail. The tree then has `fresh` in place of any other. */
static bool enroll(struct sf_mrib *mrib, struct membership *fresh, struct sf_error *error)
{
    bool has_room = true;
    for (unsigned i = 0; has_room && i < name_count(fresh); i++)
        has_room = make_room_for_member(mrib, name_of(fresh, i), error);
    struct membership **node =
        has_room ? tsearch(fresh, &mrib->memberships, compare_memberships) : NULL;
    if (node) {
        *node = fresh;
        return true;
    }
    publish_named(mrib, fresh); /* which frees the entries that were made for it */
    return has_room && sf_fail_memory(error);
}

/* Either may be NULL. The entries of the new sources are published first, and those of the old ones
 * go last, so that the port neither misses a source that it keeps nor gets one that it shuns. */
static void exchange(struct sf_mrib *mrib, struct membership *former,
                     const struct membership *fresh)
{
    for (unsigned i = 0; former && i < name_count(former); i++) {
        struct sf_stream_entry *entry = named(mrib, former, i);
        uint16_t *member = entry->members;
        while (*member != former->key.port)
            member++;
        *member = entry->members[--entry->member_count];
    }
    for (unsigned i = 0; fresh && i < name_count(fresh); i++) {
        struct sf_stream_entry *entry = named(mrib, fresh, i);
        entry->members[entry->member_count++] = fresh->key.port;
    }

    publish_named(mrib, fresh);
    bool had_all = former && former->excludes, has_all = fresh && fresh->excludes;
    bool keeps_all = had_all && has_all && former->vrf == fresh->vrf;
    if (had_all && !keeps_all) {
        publish(mrib, named(mrib, former, former->count));
        publish_heirs(mrib, name_of(former, former->count));
    }
    if (has_all && !keeps_all)
        publish_heirs(mrib, name_of(fresh, fresh->count));
    publish_named(mrib, former);
    free(former);
}

static void leave(struct sf_mrib *mrib, struct membership *membership)
{
    tdelete(membership, &mrib->memberships, compare_memberships);
    exchange(mrib, membership, NULL);
}

/* Without the sources that no packet can have. */
static struct membership *make_membership(struct membership_key key, unsigned vrf,
                                          struct sf_source_filter filter)
{
    struct membership *membership =
        calloc(1, sizeof(*membership) + filter.count * sizeof(filter.sources[0]));
    if (!membership)
        return NULL;
    membership->key = key;
    membership->vrf = vrf;
    membership->excludes = filter.excludes;
    for (const struct sf_address *source = filter.sources; filter.count-- > 0; source++)
        if (source->family == key.group.family && sf_source_is_routable(source))
            membership->sources[membership->count++] = *source;
    qsort(membership->sources, membership->count, sizeof(filter.sources[0]), compare_addresses);
    return membership;
}

static bool same_membership(const struct membership *a, const struct membership *b)
{
    return a->vrf == b->vrf && a->excludes == b->excludes && a->count == b->count &&
           memcmp(a->sources, b->sources, a->count * sizeof(a->sources[0])) == 0;
}

bool sf_mrib_set_membership(struct sf_mrib *mrib, const struct sf_interface *port,
                            const struct sf_address *group, struct sf_source_filter filter,
                            struct sf_error *error)
{
    const struct membership_key key = {port->number, *group};
    struct membership *const *node = tfind(&key, &mrib->memberships, compare_memberships);
    struct membership *former = node ? *node : NULL;
    if ((!filter.excludes && filter.count == 0) || port->deleted || !sf_group_is_routable(group)) {
        if (former)
            leave(mrib, former);
        return true;
    }
    struct membership *fresh = make_membership(key, port->vrf, filter);
    if (!fresh)
        return sf_fail_memory(error);
    bool is_same = former && same_membership(former, fresh);
    if (is_same || !enroll(mrib, fresh, error)) {
        free(fresh);
        return is_same;
    }
    exchange(mrib, former, fresh);
    return true;
}

/* These two take the sweep one item further. */

static enum sf_progress sweep_membership(struct sf_mrib *mrib, struct sf_error *error)
{
    struct membership *membership =
        sf_tree_after(&mrib->swept_membership, &mrib->memberships, compare_memberships);
    if (!membership) {
        mrib->sweeps_streams = true;
        return SF_WORKING;
    }
    const struct membership_key key = membership->key;
    const struct sf_interface *port = sf_ports_numbered(mrib->streams.ports, key.port);
    struct sf_source_filter filter = {membership->excludes, membership->count, membership->sources};
    /* One that cannot move must not go on getting the streams of the VRF that its port left. */
    if (!port || (port->vrf != membership->vrf &&
                  !sf_mrib_set_membership(mrib, port, &key.group, filter, error)))
        leave(mrib, membership);
    mrib->swept_membership = key;
    return SF_WORKING;
}

static enum sf_progress sweep_stream(struct sf_mrib *mrib, struct sf_error *error)
{
    struct sf_stream_entry *entry = sf_streams_after(&mrib->streams, &mrib->swept_stream);
    if (!entry)
        return SF_DONE;
    const struct sf_stream_id key = entry->key;
    if (!sf_streams_publish(&mrib->streams, entry, error))
        return SF_WAITING;
    mrib->swept_stream = key;
    return SF_WORKING;
}

static void rewind_sweep(struct sf_mrib *mrib)
{
    mrib->swept_membership = (struct membership_key){};
    mrib->swept_stream = (struct sf_stream_id){};
    mrib->sweeps_streams = mrib->must_repeat = false;
}

static enum sf_progress sweep(struct sf_job *job, struct sf_error *error)
{
    struct sf_mrib *mrib = (struct sf_mrib *)job;
    enum sf_progress progress;
    unsigned long began = sf_step_begin();
    do
        progress = mrib->sweeps_streams ? sweep_stream(mrib, error) : sweep_membership(mrib, error);
    while (progress == SF_WORKING && sf_step_has_time(began));
    if (progress != SF_DONE)
        return progress;
    progress = mrib->must_repeat ? SF_WORKING : SF_DONE;
    mrib->is_shedding = false;
    rewind_sweep(mrib);
    return progress;
}

static bool has_memberships(const struct sf_mrib *mrib, const struct sf_interface *port)
{
    const struct membership *first = sf_tree_after(&(struct membership_key){.port = port->number},
                                                   &mrib->memberships, compare_memberships);
    return first && first->key.port == port->number;
}

static void hear(void *context, const struct sf_event *event)
{
    struct sf_mrib *mrib = context;
    switch (event->kind) {
    case SF_PORT_ADDED:
    case SF_PORT_CHANGED:
        sf_streams_publish_port(&mrib->streams, event->port);
        if (has_memberships(mrib, event->port)) /* it may be in another VRF now */
            ask_for_sweep(mrib);
        break;
    case SF_PORT_CLOSING:
        sf_publish_multicast(event->port->engine, event->port->number, false);
        if (mrib->streams.count > 0 || mrib->memberships) {
            ask_for_sweep(mrib);
            rewind_sweep(mrib);
            mrib->is_shedding = true;
        }
        break;
    case SF_VRF_CLOSING:
        mrib->streams.of_vrf[event->vrf->number].generation++;
        if (mrib->streams.of_vrf[event->vrf->number].count == 0)
            break;
        ask_for_sweep(mrib);
        while (mrib->streams.ports->offline &&
               sweep(&mrib->job, &(struct sf_error){}) == SF_WORKING)
            continue;
        break;
    default:
        break;
    }
}

struct sf_mrib *sf_mrib_create(struct sf_ports *ports, struct sf_jobs *jobs)
{
    struct sf_mrib *mrib = calloc(1, sizeof(*mrib));
    if (!mrib || !(mrib->streams.mfib = sf_mfib_create(ports->engine))) {
        free(mrib);
        return NULL;
    }
    mrib->job.step = sweep;
    mrib->jobs = jobs;
    mrib->streams.ports = ports;
    sf_events_join(ports->events, &mrib->listener, hear, mrib);
    return mrib;
}

void sf_mrib_destroy(struct sf_mrib *mrib)
{
    if (!mrib)
        return;
    sf_job_destroy(&mrib->job);
    sf_events_leave(&mrib->listener);
    tdestroy(mrib->memberships, free);
    sf_streams_release(&mrib->streams);
    free(mrib);
}

bool sf_mrib_next(struct sf_mrib *mrib, struct sf_stream_id *stream)
{
    const struct sf_stream_entry *entry = sf_streams_after(&mrib->streams, stream);
    if (entry)
        *stream = entry->key;
    return entry != NULL;
}

bool sf_mrib_describe(struct sf_mrib *mrib, const struct sf_stream_id *stream,
                      struct sf_stream_state *state)
{
    const struct sf_stream_entry *entry = sf_streams_find(&mrib->streams, stream);
    if (!entry || sf_stream_entry_is_empty(entry))
        return false;
    sf_streams_merge(&mrib->streams, entry, state);
    return true;
}

struct sf_stream_totals sf_mrib_totals(const struct sf_mrib *mrib,
                                       const struct sf_stream_id *stream)
{
    return sf_mfib_totals(mrib->streams.mfib, stream);
}

unsigned sf_mrib_stream_count(const struct sf_mrib *mrib)
{
    return mrib->streams.count;
}

bool sf_mrib_is_shedding(const struct sf_mrib *mrib)
{
    return mrib->is_shedding;
}
