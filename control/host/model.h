/* What Linux has, apart from its unicast routes: links, addresses, permanent neighbours, next-hop
 * objects and multicast routes. Each is a *fact*. Unicast routes are too many to hold twice, so
 * mirror.h keeps them in the VRFs.
 *
 * A notice tells all about its fact, so it is simply believed. Nobody can tell whether a dumped
 * fact is older or newer than a notice, so a notice that came since the resync began wins. After
 * the dump, one sweep drops the facts that were not heard of.
 *
 * The model changes nothing else. Facts that have changed wait in a list of news, for those who act
 * on them.
 *
 * Threads: the control thread. Cost: logarithmic in the facts; for a link, linear in those on it.
 */
#ifndef SF_CONTROL_HOST_MODEL_H
#define SF_CONTROL_HOST_MODEL_H

#include <sys/queue.h>

#include "control/host/message.h"

struct sf_interface;

enum sf_fact_kind {
    SF_OBJECT_FACT,
    SF_LINK_FACT,
    SF_ADDRESS_FACT,
    SF_NEIGHBOR_FACT,
    SF_MROUTE_FACT,
    SF_FACT_KINDS,
};

struct sf_fact_key {
    enum sf_fact_kind kind;
    uint32_t number;           /* an interface's index, an object's id, or an mroute's table */
    struct sf_address address; /* or group */
    struct sf_prefix network;  /* or source */
};

struct sf_fact {
    struct sf_fact_key key; /* first, so that a key compares as a fact */
    bool exists;            /* if not, only the key is to be read */
    bool is_aging, is_news;
    uint64_t heard_in, used_in; /* numbers of resyncs; 0 for never */
    TAILQ_ENTRY(sf_fact) in_age, in_news;

    struct sf_fact *below; /* while it exists: the link that it is on, or is stacked on */
    LIST_HEAD(, sf_fact) above;
    LIST_ENTRY(sf_fact) in_below;

    /* What has been done about it. The fact is kept until both are NULL. */
    struct sf_adopted *adopted;
    struct sf_steered_address *steered;

    union { /* only its own kind's is allocated */
        struct sf_kernel_object object;
        struct sf_kernel_link link;
        struct sf_kernel_address address;
        struct sf_kernel_neighbor neighbor;
        struct sf_kernel_mroute mroute;
    };
};

/* The port whose twin has that index, or NULL. */
typedef struct sf_interface *sf_twin_finder(const void *context, unsigned interface_index);

struct sf_model {
    void *tree;                                          /* a tsearch tree */
    TAILQ_HEAD(sf_facts, sf_fact) by_age[SF_FACT_KINDS]; /* the gone, then the longest unheard of */
    struct sf_facts news;
    uint64_t resync;            /* the number of the latest */
    bool is_blind;              /* notices were missed, so every kind must be dumped */
    bool doubts_mroutes;        /* so they must be dumped, which makes news of each */
    unsigned dumping, complete; /* a bit for each kind: being dumped; that the dump lists in full */
    sf_twin_finder *port_of_twin;
    const void *context;
};

/* It starts blind. */
void sf_model_init(struct sf_model *model, sf_twin_finder *port_of_twin, const void *context);
void sf_model_release(struct sf_model *model);

/* Ignores a message that is about no fact; false without memory. `moves_routes` is set if this
 * changes paths that sf_model_expand has given out, and that the resync under way would not put
 * right. */
bool sf_model_take(struct sf_model *model, const struct nlmsghdr *message, bool is_dumped,
                   bool *moves_routes);

/* The dump under way may have skipped facts of the kind. */
void sf_model_distrust_dump(struct sf_model *model, enum sf_fact_kind kind);
void sf_model_lose_track(struct sf_model *model);

/* An interface or a twin has come or gone, of which the mroutes that name it tell nothing. */
static inline void sf_model_doubt_mroutes(struct sf_model *model)
{
    model->doubts_mroutes |= !TAILQ_EMPTY(&model->by_age[SF_MROUTE_FACT]);
}

/* A resync: begin, take the dumps of the kinds in `dumping`, end them, and then sweep one fact at
 * a time until that returns false. Linux deletes objects without notice, so they are always
 * dumped. */
void sf_model_begin_resync(struct sf_model *model);
void sf_model_end_dump(struct sf_model *model);
bool sf_model_sweep(struct sf_model *model);

/* Makes news of a fact, and of all that is on it. */
void sf_model_touch(struct sf_model *model, struct sf_fact *fact);

/* The oldest news, or NULL. Pass it to sf_model_file when it has been acted on. */
struct sf_fact *sf_model_take_news(struct sf_model *model);
void sf_model_file(struct sf_model *model, struct sf_fact *fact);

/* NULL unless it exists. */
struct sf_fact *sf_model_link(const struct sf_model *model, unsigned index);

/* The port on whose link an interface is, as its twin or stacked on its twin; or NULL. */
struct sf_interface *sf_model_port(const struct sf_model *model, unsigned index);

static inline bool sf_model_is_twin(const struct sf_model *model, unsigned index)
{
    return model->port_of_twin(model->context, index) != NULL;
}

/* The VRF device that the interface is, or has joined; or NULL. */
const struct sf_kernel_link *sf_model_vrf_device(const struct sf_model *model, unsigned index);

/* Completes a route that uses an object. With net.ipv4.nexthop_compat_mode=0 it has no paths, and
 * is not announced again when the object changes. With 1, it lacks its weights' upper bits. False
 * if it is left without paths, because an object is not known. */
bool sf_model_expand(struct sf_model *model, struct sf_kernel_route *route);

#endif
