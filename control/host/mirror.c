#include "control/host/mirror.h"

#include "control/route_files/address.h"

#define MOST_DUMPS 3
#define SWEPT_AT_ONCE 32

/* What Linux may hold under a name. A higher note is always safe in place of a lower. */
enum note {
    PLAIN,   /* what is installed, if anything, and no more */
    IGNORED, /* one route that the router cannot use */
    UNSURE,  /* perhaps other routes or paths too */
    CROWDED, /* several routes, of which a notice may speak of any */
};

enum mark {
    DUMPED = 1,  /* with a route that can be used */
    NOTICED = 2, /* and so no dump may change it */
    /* On addresses rather than names; see watch_seam. */
    AT_SEAM = 4,
    DELETED = 8,
};

void sf_mirror_init(struct sf_mirror *mirror, struct sf_vrf *vrf, enum sf_family family)
{
    *mirror = (struct sf_mirror){.vrf = vrf, .family = family, .is_stale = true, .is_blind = true};
}

static bool shed_resync(struct sf_resync *resync)
{
    return sf_names_shed(&resync->marks) || sf_names_shed(&resync->notes);
}

void sf_mirror_release(struct sf_mirror *mirror)
{
    while (shed_resync(&mirror->resync) || sf_names_shed(&mirror->notes))
        continue;
}

void sf_mirror_doubt(struct sf_mirror *mirror)
{
    mirror->is_stale = true;
    mirror->resync.is_disturbed |= mirror->resync.stage == SF_DUMPING;
}

void sf_mirror_lose_track(struct sf_mirror *mirror, const struct sf_error *cause)
{
    mirror->is_stale = mirror->is_blind = mirror->resync.is_spoiled = true;
    if (cause) {
        mirror->error = *cause;
        mirror->has_failed = true;
    }
}

static bool is_gathering(const struct sf_mirror *mirror)
{
    return mirror->resync.stage == SF_DUMPING || mirror->resync.stage == SF_SWEEPING;
}

static void record(struct sf_mirror *mirror, struct sf_names *names,
                   const struct sf_route_name *name, unsigned number)
{
    struct sf_error error;
    if (!sf_names_set(names, name, number, mirror->vrf->engine->reclaimer, &error))
        sf_mirror_lose_track(mirror, &error);
}

/* Returns all the marks that the name now has. */
static unsigned mark(struct sf_mirror *mirror, const struct sf_route_name *name, enum mark new_mark)
{
    if (!is_gathering(mirror))
        return 0;
    unsigned marks = sf_names_get(&mirror->resync.marks, name) | new_mark;
    record(mirror, &mirror->resync.marks, name, marks);
    return marks;
}

static enum note note_on(const struct sf_mirror *mirror, const struct sf_route_name *name)
{
    enum note note = sf_names_get(&mirror->notes, name);
    return mirror->is_blind && note < UNSURE ? UNSURE : note;
}

static void set_note(struct sf_mirror *mirror, const struct sf_route_name *name, enum note note)
{
    record(mirror, &mirror->notes, name, note);
    if (is_gathering(mirror))
        record(mirror, &mirror->resync.notes, name, note);
}

static void raise_note(struct sf_mirror *mirror, const struct sf_route_name *name, enum note note)
{
    if (note == PLAIN)
        return;
    if (note > sf_names_get(&mirror->notes, name))
        record(mirror, &mirror->notes, name, note);
    if (is_gathering(mirror) && note > sf_names_get(&mirror->resync.notes, name))
        record(mirror, &mirror->resync.notes, name, note);
}

static bool has_siblings(const struct sf_translation *route)
{
    return route->has_loose_paths && route->is_multipath;
}

/* For a name that has this route alone. */
static enum note note_for(const struct sf_translation *route)
{
    if (route->is_unclear || (has_siblings(route) && route->omits_paths))
        return UNSURE;
    return route->is_usable ? PLAIN : IGNORED;
}

static const struct sf_next_hop_key *key_of(const struct sf_translation *route)
{
    return route->is_usable ? &route->key : NULL;
}

static struct sf_next_hop *next_hop_of(const struct sf_mirror *mirror,
                                       const struct sf_route_name *name)
{
    return sf_rib_find(mirror->vrf->rib, &name->prefix, SF_FROM_KERNEL, &name->metric);
}

static const struct sf_next_hop_key *installed(const struct sf_mirror *mirror,
                                               const struct sf_route_name *name)
{
    const struct sf_next_hop *next_hop = next_hop_of(mirror, name);
    return next_hop ? &next_hop->key : NULL;
}

static void fail_at(struct sf_mirror *mirror, const struct sf_route_name *name)
{
    sf_error_locate(&mirror->error, "%s", sf_prefix_text(&name->prefix).text);
    mirror->has_failed = mirror->is_stale = true;
    raise_note(mirror, name, UNSURE);
}

/* Makes `key`, or NULL for none, the route of that name. The old one goes even if the new one does
 * not fit: Linux no longer has it. */
static void install(struct sf_mirror *mirror, const struct sf_route_name *name,
                    const struct sf_next_hop_key *key)
{
    struct sf_vrf *vrf = mirror->vrf;
    struct sf_next_hop *old = next_hop_of(mirror, name);
    if (sf_same_route(old ? &old->key : NULL, key))
        return;
    if (key && sf_rib_set_key(vrf->rib, &name->prefix, key, &mirror->error)) {
        vrf->route_changes++;
        vrf->has_followed = true;
        return;
    }
    if (key)
        fail_at(mirror, name);
    if (old && sf_rib_remove(vrf->rib, &name->prefix, old, &mirror->error))
        vrf->route_changes++;
    else if (old)
        fail_at(mirror, name);
}

static void follow_notice(struct sf_mirror *mirror, const struct sf_route_name *name,
                          const struct sf_next_hop_key *key)
{
    mark(mirror, name, NOTICED);
    install(mirror, name, key);
}

static void take_hint(struct sf_mirror *mirror, const struct sf_route_name *name, enum note note)
{
    raise_note(mirror, name, note);
    mirror->is_stale = true;
}

/* Linux says NLM_F_EXCL of a route that found its name free, unless that is IPv6 multipath. */
static bool addition_settles(const struct sf_translation *route, unsigned flags, enum note note,
                             const struct sf_next_hop_key *old)
{
    if (route->is_unclear || (route->has_loose_paths && route->has_more_paths))
        return false;
    if (flags & NLM_F_REPLACE)
        return note <= IGNORED;
    return flags & NLM_F_EXCL || (route->has_loose_paths && note == PLAIN && !old);
}

/* The notice of a new IPv6 path lists the old ones with it. */
static bool extends(const struct sf_translation *route, const struct sf_next_hop_key *old)
{
    return has_siblings(route) && route->is_usable && !route->has_more_paths &&
           sf_without_paths(old, &route->key).path_count < old->path_count;
}

void sf_mirror_take_addition(struct sf_mirror *mirror, const struct sf_translation *route,
                             unsigned flags)
{
    if (route->is_foreign)
        return;
    const struct sf_route_name *name = &route->name;
    const struct sf_next_hop_key *old = installed(mirror, name);
    enum note note = note_on(mirror, name);
    if (addition_settles(route, flags, note, old)) {
        set_note(mirror, name, note_for(route));
        follow_notice(mirror, name, key_of(route));
        return;
    }
    bool seems_alone = note != CROWDED && (flags & NLM_F_REPLACE || !old || extends(route, old));
    take_hint(mirror, name, seems_alone ? UNSURE : CROWDED);
    if (seems_alone && !route->is_unclear)
        follow_notice(mirror, name, key_of(route));
}

/* Between two datagrams of a dump, Linux keeps its place by counting, so a deletion can make it
 * skip a route without a word. For IPv6 it counts from the start of the table. For IPv4 it counts
 * only the routes to one address: the one that the last datagram ended with. */
static void watch_seam(struct sf_mirror *mirror, const struct sf_translation *route, enum mark news)
{
    struct sf_resync *resync = &mirror->resync;
    struct sf_route_name address = {{route->name.prefix.address, UINT8_MAX}, resync->dumps};
    if (resync->stage != SF_DUMPING)
        return;
    resync->is_disturbed |= mirror->family == SF_IPV6
                                ? news == DELETED
                                : mark(mirror, &address, news) == (AT_SEAM | DELETED);
}

void sf_mirror_take_deletion(struct sf_mirror *mirror, const struct sf_translation *route)
{
    watch_seam(mirror, route, DELETED);
    if (route->is_foreign)
        return;
    const struct sf_route_name *name = &route->name;
    const struct sf_next_hop_key *old = installed(mirror, name);
    enum note note = note_on(mirror, name);
    bool is_installed = sf_same_route(old, key_of(route));
    bool may_be_one_path = route->has_loose_paths && !route->is_multipath;
    if (note <= IGNORED && (is_installed || !may_be_one_path)) {
        set_note(mirror, name, PLAIN);
        follow_notice(mirror, name, NULL);
        return;
    }
    /* Of a crowd, the old route stays until a resync finds its heir. */
    take_hint(mirror, name, note == CROWDED ? CROWDED : UNSURE);
    if (note == CROWDED)
        return;
    if (!old || is_installed) {
        follow_notice(mirror, name, NULL);
    } else if (route->has_loose_paths && route->is_usable && old->path_count > 0) {
        struct sf_next_hop_key rest = sf_without_paths(old, &route->key);
        follow_notice(mirror, name, rest.path_count > 0 ? &rest : NULL);
    }
}

void sf_mirror_begin_resync(struct sf_mirror *mirror)
{
    mirror->is_stale = mirror->has_failed = false;
    mirror->resync =
        (struct sf_resync){.stage = SF_DUMPING, .began_empty = !mirror->vrf->has_followed};
}

static bool same_name(const struct sf_route_name *a, const struct sf_route_name *b)
{
    return a->metric == b->metric && memcmp(&a->prefix, &b->prefix, sizeof(a->prefix)) == 0;
}

static enum note note_for_dumped(const struct sf_mirror *mirror, const struct sf_translation *route,
                                 bool is_first)
{
    if (!is_first) /* a dump also repeats itself, when the table grows under it */
        return route->is_usable && sf_same_route(installed(mirror, &route->name), &route->key)
                   ? UNSURE
                   : CROWDED;
    /* A dump leaps from an IPv6 route's first path to its last, over any route between them. */
    return has_siblings(route) && note_on(mirror, &route->name) >= UNSURE ? UNSURE
                                                                          : note_for(route);
}

/* Routes of one name come together, and the first that the router can use is taken. A name that
 * has none is left unmarked, for the sweep. */
void sf_mirror_take_dumped(struct sf_mirror *mirror, const struct sf_translation *route,
                           bool ends_datagram)
{
    struct sf_resync *resync = &mirror->resync;
    if (ends_datagram)
        watch_seam(mirror, route, AT_SEAM);
    if (resync->stage != SF_DUMPING || route->is_foreign)
        return;
    const struct sf_route_name *name = &route->name;
    bool is_first = !same_name(name, &resync->last_dumped);
    resync->last_dumped = *name;
    resync->last_was_taken &= !is_first;
    raise_note(mirror, name, note_for_dumped(mirror, route, is_first));
    if (resync->last_was_taken || !(route->is_usable || route->is_unclear))
        return;

    resync->last_was_taken = true;
    unsigned marks =
        resync->began_empty ? sf_names_get(&resync->marks, name) : mark(mirror, name, DUMPED);
    if (marks & NOTICED)
        return;
    if (route->is_usable)
        install(mirror, name, &route->key);
    else
        mirror->is_stale = true;
}

static void begin_sweep(struct sf_mirror *mirror)
{
    mirror->resync.stage = SF_SWEEPING;
    sf_walk_begin(&mirror->resync.sweep, mirror->vrf->rib->fib,
                  &(struct sf_prefix){.address.family = mirror->family});
}

/* The marks add up, so a route is swept only if every dump lacked it. */
void sf_mirror_end_dump(struct sf_mirror *mirror)
{
    struct sf_resync *resync = &mirror->resync;
    if (resync->stage != SF_DUMPING)
        return;
    if (resync->is_spoiled || !resync->is_disturbed || ++resync->dumps == MOST_DUMPS) {
        begin_sweep(mirror);
    } else {
        resync->is_disturbed = false;
        resync->last_dumped = (struct sf_route_name){0};
    }
}

static void sweep_prefix(struct sf_mirror *mirror, const struct sf_prefix *prefix)
{
    struct sf_route_name lacking[SF_MAX_ROUTES_OF_PREFIX];
    unsigned count = 0;
    const struct sf_next_hop *route;
    for (unsigned i = 0; (route = sf_rib_route(mirror->vrf->rib, prefix, i)); i++) {
        struct sf_route_name name = {*prefix, route->key.metric};
        if (route->key.origin == SF_FROM_KERNEL && !sf_names_get(&mirror->resync.marks, &name))
            lacking[count++] = name;
    }
    for (unsigned i = 0; i < count; i++)
        install(mirror, &lacking[i], NULL);
}

/* Returns whether there is more to sweep. */
static bool sweep(struct sf_mirror *mirror)
{
    struct sf_walk *walk = &mirror->resync.sweep;
    walk->fib = mirror->vrf->rib->fib; /* a load may have taken the table's place */
    for (unsigned i = 0; i < SWEPT_AT_ONCE; i++) {
        const struct sf_prefix *prefix = sf_walk_next(walk);
        if (!prefix || prefix->address.family != mirror->family)
            return false;
        sweep_prefix(mirror, prefix);
    }
    return true;
}

static void conclude(struct sf_mirror *mirror)
{
    struct sf_resync *resync = &mirror->resync;
    resync->stage = SF_TIDYING;
    if (resync->is_spoiled || resync->is_disturbed) {
        mirror->is_stale = true;
        return;
    }
    struct sf_names outdated = mirror->notes;
    mirror->notes = resync->notes;
    resync->notes = outdated;
    mirror->is_blind = false;
}

void sf_mirror_finish_resync(struct sf_mirror *mirror)
{
    struct sf_resync *resync = &mirror->resync;
    if (resync->stage == SF_SWEEPING &&
        (resync->is_spoiled || resync->began_empty || !sweep(mirror)))
        conclude(mirror);
    else if (resync->stage == SF_TIDYING && !shed_resync(resync))
        resync->stage = SF_NOT_RESYNCING;
}
