#include "control/host/model.h"

#include <search.h>
#include <stdlib.h>

#define ALL_KINDS ((1U << SF_FACT_KINDS) - 1)
#define KEY_SIZE (offsetof(struct sf_fact_key, network) + sizeof(struct sf_prefix))
#define HEADER_SIZE offsetof(struct sf_fact, object)

static const size_t content_sizes[] = {
    [SF_OBJECT_FACT] = sizeof(struct sf_kernel_object),
    [SF_LINK_FACT] = sizeof(struct sf_kernel_link),
    [SF_ADDRESS_FACT] = sizeof(struct sf_kernel_address),
    [SF_NEIGHBOR_FACT] = sizeof(struct sf_kernel_neighbor),
    [SF_MROUTE_FACT] = sizeof(struct sf_kernel_mroute),
};

void sf_model_init(struct sf_model *model, sf_twin_finder *port_of_twin, const void *context)
{
    *model = (struct sf_model){
        .resync = 1, .is_blind = true, .port_of_twin = port_of_twin, .context = context};
    for (unsigned kind = 0; kind < SF_FACT_KINDS; kind++)
        TAILQ_INIT(&model->by_age[kind]);
    TAILQ_INIT(&model->news);
}

void sf_model_release(struct sf_model *model)
{
    tdestroy(model->tree, free);
}

static int compare_keys(const void *a, const void *b)
{
    return memcmp(a, b, KEY_SIZE);
}

static struct sf_fact *find(const struct sf_model *model, struct sf_fact_key key)
{
    struct sf_fact *const *node = tfind(&key, &model->tree, compare_keys);
    return node ? *node : NULL;
}

static void make_news(struct sf_model *model, struct sf_fact *fact)
{
    if (!fact->is_news)
        TAILQ_INSERT_TAIL(&model->news, fact, in_news);
    fact->is_news = true;
}

/* A new fact does not exist yet. It is news, so that it is freed if it never does. */
static struct sf_fact *find_or_add(struct sf_model *model, struct sf_fact_key key)
{
    struct sf_fact *fact = find(model, key);
    if (fact)
        return fact;
    fact = calloc(1, HEADER_SIZE + content_sizes[key.kind]);
    if (fact)
        fact->key = key;
    if (!fact || !tsearch(fact, &model->tree, compare_keys)) {
        free(fact);
        return NULL;
    }
    make_news(model, fact);
    return fact;
}

/* Linux stacks no macvlan on another, so two levels are all. */
void sf_model_touch(struct sf_model *model, struct sf_fact *fact)
{
    make_news(model, fact);
    struct sf_fact *upper, *top;
    LIST_FOREACH(upper, &fact->above, in_below) {
        make_news(model, upper);
        LIST_FOREACH(top, &upper->above, in_below)
            make_news(model, top);
    }
}

struct sf_fact *sf_model_take_news(struct sf_model *model)
{
    struct sf_fact *fact = TAILQ_FIRST(&model->news);
    if (fact) {
        TAILQ_REMOVE(&model->news, fact, in_news);
        fact->is_news = false;
    }
    return fact;
}

void sf_model_file(struct sf_model *model, struct sf_fact *fact)
{
    if (fact->is_aging || fact->is_news || fact->adopted || fact->steered ||
        !LIST_EMPTY(&fact->above))
        return;
    tdelete(fact, &model->tree, compare_keys);
    free(fact);
}

static void put_on(struct sf_model *model, struct sf_fact *fact, struct sf_fact *link)
{
    struct sf_fact *former = fact->below;
    if (former == link)
        return;
    if (former)
        LIST_REMOVE(fact, in_below);
    if (former && !former->exists)
        make_news(model, former);
    fact->below = link;
    if (link)
        LIST_INSERT_HEAD(&link->above, fact, in_below);
}

static void stop_aging(struct sf_model *model, struct sf_fact *fact)
{
    if (fact->is_aging)
        TAILQ_REMOVE(&model->by_age[fact->key.kind], fact, in_age);
    fact->is_aging = false;
}

static void drop(struct sf_model *model, struct sf_fact *fact)
{
    fact->exists = false;
    stop_aging(model, fact);
    put_on(model, fact, NULL);
    sf_model_touch(model, fact);
}

/* One message, as it concerns the model. */
struct report {
    struct sf_fact_key key;
    bool exists;
    uint32_t below;
    union {
        struct sf_kernel_object object;
        struct sf_kernel_link link;
        struct sf_kernel_address address;
        struct sf_kernel_neighbor neighbor;
        struct sf_kernel_mroute mroute;
    };
};

static bool read_report(const struct nlmsghdr *message, struct report *report)
{
    unsigned type = message->nlmsg_type;
    struct sf_fact_key *key = &report->key;
    *report = (struct report){};
    if (type == RTM_NEWNEXTHOP && sf_message_object(message, &report->object)) {
        /* A deleted one stays until the sweep, to explain the deletions of its routes. */
        *key = (struct sf_fact_key){SF_OBJECT_FACT, .number = report->object.id};
        report->exists = true;
    } else if ((type == RTM_NEWLINK || type == RTM_DELLINK) &&
               sf_message_link(message, &report->link)) {
        *key = (struct sf_fact_key){SF_LINK_FACT, .number = report->link.index};
        report->exists = type == RTM_NEWLINK;
        report->below = report->link.shares_link ? report->link.lower : 0;
    } else if ((type == RTM_NEWADDR || type == RTM_DELADDR) &&
               sf_message_address(message, &report->address)) {
        const struct sf_kernel_address *address = &report->address;
        *key = (struct sf_fact_key){SF_ADDRESS_FACT, address->interface, .address = address->local};
        if (address->local.family == SF_IPV4) /* which an interface can have in several networks */
            key->network = address->network;
        report->exists = type == RTM_NEWADDR;
        report->below = address->interface;
    } else if ((type == RTM_NEWNEIGH || type == RTM_DELNEIGH) &&
               sf_message_neighbor(message, &report->neighbor)) {
        const struct sf_kernel_neighbor *neighbor = &report->neighbor;
        *key = (struct sf_fact_key){SF_NEIGHBOR_FACT, neighbor->interface,
                                    .address = neighbor->address};
        report->exists = type == RTM_NEWNEIGH && neighbor->is_permanent;
        report->below = neighbor->interface;
    } else if (sf_message_mroute(message, &report->mroute)) {
        const struct sf_kernel_mroute *mroute = &report->mroute;
        *key = (struct sf_fact_key){SF_MROUTE_FACT, mroute->table, mroute->group,
                                    .network.address = mroute->source};
        report->exists = type == RTM_NEWROUTE;
    } else {
        return false;
    }
    return true;
}

/* During a dump the fact stays a while, so that the dump cannot bring it back. */
static bool take_absence(struct sf_model *model, struct sf_fact_key key)
{
    bool is_dumping = model->dumping >> key.kind & 1;
    struct sf_fact *fact = is_dumping ? find_or_add(model, key) : find(model, key);
    if (!fact)
        return !is_dumping;
    drop(model, fact);
    fact->heard_in = model->resync;
    fact->is_aging = is_dumping;
    if (is_dumping)
        TAILQ_INSERT_HEAD(&model->by_age[key.kind], fact, in_age);
    return true;
}

static bool same_object(const struct sf_kernel_object *a, const struct sf_kernel_object *b)
{
    return a->path.interface == b->path.interface &&
           sf_address_equal(&a->path.gateway, &b->path.gateway) &&
           a->member_count == b->member_count &&
           memcmp(a->members, b->members, a->member_count * sizeof(a->members[0])) == 0;
}

bool sf_model_take(struct sf_model *model, const struct nlmsghdr *message, bool is_dumped,
                   bool *moves_routes)
{
    struct report report;
    if (!read_report(message, &report))
        return true;
    /* Linux keeps its place among these by counting, and does not say when that slips. */
    if (message->nlmsg_type == RTM_DELNEIGH || message->nlmsg_type == RTM_DELROUTE)
        sf_model_distrust_dump(model, report.key.kind);
    if (message->nlmsg_type == RTM_DELLINK)
        sf_model_doubt_mroutes(model);
    if (!report.exists)
        return is_dumped || take_absence(model, report.key);

    struct sf_fact *fact = find_or_add(model, report.key), *below = NULL;
    if (fact && is_dumped && fact->heard_in == model->resync)
        return true;
    if (report.below)
        below = find_or_add(model, (struct sf_fact_key){SF_LINK_FACT, .number = report.below});
    if (!fact || (report.below && !below))
        return false;

    if (is_dumped ? fact->used_in == model->resync : fact->used_in != 0)
        *moves_routes |= !same_object(&fact->object, &report.object);
    memcpy((char *)fact + HEADER_SIZE, &report.object, content_sizes[report.key.kind]);
    stop_aging(model, fact);
    TAILQ_INSERT_TAIL(&model->by_age[report.key.kind], fact, in_age);
    fact->exists = fact->is_aging = true;
    fact->heard_in = model->resync;
    put_on(model, fact, below);
    sf_model_touch(model, fact);
    return true;
}

void sf_model_distrust_dump(struct sf_model *model, enum sf_fact_kind kind)
{
    if (!(model->dumping >> kind & 1))
        return;
    model->complete &= ~(1U << kind);
    if (kind == SF_MROUTE_FACT)
        model->doubts_mroutes = true;
    else
        model->is_blind |= kind != SF_OBJECT_FACT;
}

void sf_model_lose_track(struct sf_model *model)
{
    model->is_blind = true;
    model->complete = 0;
}

void sf_model_begin_resync(struct sf_model *model)
{
    model->resync++;
    unsigned doubted = 1U << SF_OBJECT_FACT | (model->doubts_mroutes ? 1U << SF_MROUTE_FACT : 0);
    model->dumping = model->complete = model->is_blind ? ALL_KINDS : doubted;
    model->is_blind = model->doubts_mroutes = false;
}

void sf_model_end_dump(struct sf_model *model)
{
    model->dumping = 0;
}

bool sf_model_sweep(struct sf_model *model)
{
    for (unsigned kind = 0; kind < SF_FACT_KINDS; kind++) {
        struct sf_fact *oldest = TAILQ_FIRST(&model->by_age[kind]);
        if (oldest && (!oldest->exists ||
                       (model->complete >> kind & 1 && oldest->heard_in != model->resync))) {
            drop(model, oldest);
            return true;
        }
    }
    return false;
}

static struct sf_fact *existing(const struct sf_model *model, enum sf_fact_kind kind,
                                uint32_t number)
{
    struct sf_fact *fact = find(model, (struct sf_fact_key){kind, .number = number});
    return fact && fact->exists ? fact : NULL;
}

struct sf_fact *sf_model_link(const struct sf_model *model, unsigned index)
{
    return existing(model, SF_LINK_FACT, index);
}

struct sf_interface *sf_model_port(const struct sf_model *model, unsigned index)
{
    struct sf_interface *port = model->port_of_twin(model->context, index);
    const struct sf_fact *stacked = port ? NULL : sf_model_link(model, index);
    return stacked && stacked->link.shares_link
               ? model->port_of_twin(model->context, stacked->link.lower)
               : port;
}

const struct sf_kernel_link *sf_model_vrf_device(const struct sf_model *model, unsigned index)
{
    const struct sf_fact *fact = sf_model_link(model, index);
    if (fact && !fact->link.vrf_table)
        fact = sf_model_link(model, fact->link.master);
    return fact && fact->link.vrf_table ? &fact->link : NULL;
}

static const struct sf_kernel_object *use(struct sf_model *model, uint32_t id)
{
    struct sf_fact *fact = existing(model, SF_OBJECT_FACT, id);
    if (!fact)
        return NULL;
    fact->used_in = model->resync;
    return &fact->object;
}

static bool give_paths(struct sf_model *model, struct sf_kernel_route *route)
{
    const struct sf_kernel_object *object = use(model, route->object);
    if (!object)
        return false;
    route->paths[0] = object->path;
    route->path_count = object->member_count ? object->member_count : 1;
    for (unsigned i = 0; i < object->member_count; i++) {
        const struct sf_kernel_object *member = use(model, object->members[i].id);
        if (!member)
            return false;
        route->paths[i] = member->path;
        route->paths[i].weight = object->members[i].weight;
    }
    return true;
}

/* The route's paths are in the group's order, less any members that have gone without notice. */
static void widen_weights(const struct sf_model *model, struct sf_kernel_route *route)
{
    const struct sf_fact *group = existing(model, SF_OBJECT_FACT, route->object);
    struct sf_kernel_path *path = route->paths, *end = path + route->path_count;
    for (unsigned i = 0; group && i < group->object.member_count && path < end; i++) {
        const struct sf_fact *member = existing(model, SF_OBJECT_FACT, group->object.members[i].id);
        if (member && member->object.path.interface == path->interface &&
            sf_address_equal(&member->object.path.gateway, &path->gateway))
            path++->weight = group->object.members[i].weight;
    }
}

bool sf_model_expand(struct sf_model *model, struct sf_kernel_route *route)
{
    if (route->path_count > 1)
        widen_weights(model, route);
    return route->path_count > 0 || give_paths(model, route);
}
