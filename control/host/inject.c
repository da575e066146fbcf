#include "control/host/inject.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "control/host/translation.h"
#include "control/host/tun.h"
#include "control/route_files/address.h"
#include "control/slowpath/from_host.h"

#define MOST_A_TURN 64 /* packets from one TUN */

struct sf_steered_address {
    struct sf_fact *fact;
    struct sf_inlet *inlet; /* NULL for an address elsewhere that is no loopback */
    bool is_elsewhere;
    TAILQ_ENTRY(sf_steered_address) in_inlet;
    LIST_ENTRY(sf_steered_address) in_elsewhere;
};

/* A TUN, for as long as an address is steered into it. */
struct sf_inlet {
    struct sf_work opening, closing;
    struct sf_injector *injector; /* NULL once it is closing */
    unsigned vrf, master;
    struct sf_tun tun; /* the queue's; once that has opened it, `fd` may be read */
    struct event *readable;
    TAILQ_HEAD(sf_sources, sf_steered_address)
    sources[2]; /* of IPv4 and IPv6; the first is preferred */
    LIST_ENTRY(sf_inlet) in_injector;
};

typedef void tun_setter(const struct sf_tun *tun, const struct sf_address *source, bool present);

struct change {
    struct sf_work work;
    const struct sf_tun *tun;
    tun_setter *set;
    struct sf_address source;
    bool present;
    char interface[sizeof(((struct sf_kernel_link *)0)->name)]; /* if there is no `set` */
};

static void make_change(struct sf_work *work)
{
    struct change *change = (struct change *)work;
    if (change->set)
        change->set(change->tun, &change->source, change->present);
    else
        sf_tun_loosen_filter(change->interface);
    free(change);
}

static void *allocate(size_t size)
{
    void *block = calloc(1, size);
    if (!block)
        sf_log("out of memory, so some of the host's own packets may miss the router's routes");
    return block;
}

static bool has_queue(struct sf_injector *injector)
{
    struct sf_error error;
    if (injector->queue)
        return true;
    injector->queue = sf_work_queue_create(injector->slowpath->router->jobs, "sf-inject", &error);
    if (!injector->queue)
        sf_log("the host's own packets will not take the router's routes: %s", error.message);
    return injector->queue != NULL;
}

static void submit(struct sf_injector *injector, struct change model)
{
    struct change *change = has_queue(injector) ? allocate(sizeof(*change)) : NULL;
    if (!change)
        return;
    *change = model;
    change->work.run = make_change;
    sf_work_submit(injector->queue, &change->work);
}

static void read_packets(evutil_socket_t fd, short what, void *context)
{
    (void)what;
    struct sf_inlet *inlet = context;
    struct sf_slowpath *slowpath = inlet->injector->slowpath;
    const struct sf_vrf *vrf = slowpath->router->vrfs.by_number[inlet->vrf];
    uint8_t packet[SF_MAX_MTU]; /* the operator may have raised the TUN's */
    for (unsigned i = 0; i < MOST_A_TURN; i++) {
        ssize_t size = read(fd, packet, sizeof(packet));
        if (size < 0 && errno == EBADFD) {
            sf_log("warning: the TUN for the host's own packets was deleted; restart to make it");
            event_del(inlet->readable);
        }
        if (size <= 0)
            return;
        struct rte_mbuf *refusal =
            vrf ? sf_route_from_host(&slowpath->resolver, vrf, packet, size) : NULL;
        if (refusal) {
            [[maybe_unused]] ssize_t lost_if_full =
                write(fd, sf_payload_of(refusal), sf_payload_length(refusal));
            rte_pktmbuf_free(refusal);
        }
    }
}

static void open_tun(struct sf_work *work)
{
    sf_tun_open(&container_of(work, struct sf_inlet, opening)->tun);
}

static void listen_to_tun(struct sf_work *work)
{
    struct sf_inlet *inlet = container_of(work, struct sf_inlet, opening);
    if (!inlet->injector || inlet->tun.fd < 0)
        return;
    inlet->readable =
        event_new(inlet->injector->loop, inlet->tun.fd, EV_READ | EV_PERSIST, read_packets, inlet);
    if (!inlet->readable || event_add(inlet->readable, NULL) != 0)
        sf_log("out of memory, so the host's own packets from the router's addresses are lost");
}

static void close_tun(struct sf_work *work)
{
    sf_tun_close(&container_of(work, struct sf_inlet, closing)->tun);
}

static void free_inlet(struct sf_work *work)
{
    free(container_of(work, struct sf_inlet, closing));
}

static void close_inlet(struct sf_inlet *inlet)
{
    if (inlet->readable)
        event_free(inlet->readable);
    LIST_REMOVE(inlet, in_injector);
    struct sf_work_queue *queue = inlet->injector->queue;
    inlet->injector = NULL;
    sf_work_submit(queue, &inlet->closing);
}

/* `device` is the VRF device that the address is in, or NULL. */
static struct sf_inlet *inlet_for(struct sf_injector *injector, const struct sf_vrf *vrf,
                                  const struct sf_kernel_link *device)
{
    unsigned master = device ? device->index : 0;
    struct sf_inlet *inlet;
    LIST_FOREACH(inlet, &injector->inlets, in_injector)
        if (inlet->vrf == vrf->number && inlet->master == master)
            return inlet;
    inlet = has_queue(injector) ? allocate(sizeof(*inlet)) : NULL;
    if (!inlet)
        return NULL;
    *inlet = (struct sf_inlet){.opening = {.run = open_tun, .done = listen_to_tun},
                               .closing = {.run = close_tun, .done = free_inlet},
                               .injector = injector,
                               .vrf = vrf->number,
                               .master = master,
                               .tun = {.master = master,
                                       .table = device ? device->vrf_table : 0,
                                       .is_last_resort = sf_vrf_is_default(vrf)}};
    TAILQ_INIT(&inlet->sources[0]);
    TAILQ_INIT(&inlet->sources[1]);
    LIST_INSERT_HEAD(&injector->inlets, inlet, in_injector);
    sf_work_submit(injector->queue, &inlet->opening);
    return inlet;
}

static void tell_linux(struct sf_inlet *inlet, tun_setter *set,
                       const struct sf_steered_address *steered, bool present)
{
    submit(inlet->injector, (struct change){.tun = &inlet->tun,
                                            .set = set,
                                            .source = steered->fact->key.address,
                                            .present = present});
}

static struct sf_sources *sources_like(const struct sf_steered_address *steered)
{
    return &steered->inlet->sources[steered->fact->key.address.family == SF_IPV6];
}

/* A loopback is preferred, since it outlives any link. */
static void join(struct sf_steered_address *steered, struct sf_inlet *inlet)
{
    steered->inlet = inlet;
    struct sf_sources *sources = sources_like(steered);
    if (steered->is_elsewhere && !TAILQ_EMPTY(sources) && !TAILQ_FIRST(sources)->is_elsewhere)
        TAILQ_INSERT_HEAD(sources, steered, in_inlet);
    else
        TAILQ_INSERT_TAIL(sources, steered, in_inlet);
    if (steered == TAILQ_FIRST(sources))
        tell_linux(inlet, sf_tun_set_route, steered, true);
    tell_linux(inlet, sf_tun_set_rule, steered, true);
}

static void leave(struct sf_steered_address *steered)
{
    struct sf_inlet *inlet = steered->inlet;
    struct sf_sources *sources = sources_like(steered);
    bool was_preferred = steered == TAILQ_FIRST(sources);
    TAILQ_REMOVE(sources, steered, in_inlet);
    steered->inlet = NULL;
    const struct sf_steered_address *heir = TAILQ_FIRST(sources);
    tell_linux(inlet, sf_tun_set_rule, steered, false);
    if (was_preferred)
        tell_linux(inlet, sf_tun_set_route, heir ? heir : steered, heir != NULL);
    if (TAILQ_EMPTY(&inlet->sources[0]) && TAILQ_EMPTY(&inlet->sources[1]))
        close_inlet(inlet);
}

static void forget(struct sf_steered_address *steered)
{
    if (steered->is_elsewhere)
        LIST_REMOVE(steered, in_elsewhere);
    steered->fact->steered = NULL;
    free(steered);
}

/* Without a twin, Linux would never get an answer. */
static const struct sf_vrf *vrf_of_loopback(const struct sf_router *router,
                                            const struct sf_kernel_link *device,
                                            const struct sf_address *address)
{
    const struct sf_vrf *vrf =
        device ? sf_translate_vrf(&router->vrfs, device) : sf_main_vrf(router);
    const struct sf_interface *port;
    if (vrf && sf_address_set_find(&vrf->rib->loopbacks, address))
        TAILQ_FOREACH(port, &router->ports.list, in_list)
            if (sf_interface_has_twin(port) && port->vrf == vrf->number)
                return vrf;
    return NULL;
}

static void review_address(struct sf_injector *injector, struct sf_fact *fact)
{
    const struct sf_router *router = injector->slowpath->router;
    bool is_source = fact->exists && fact->below->exists && !fact->address.is_tentative &&
                     sf_address_is_routable(&fact->key.address);
    const struct sf_interface *port = sf_model_port(injector->model, fact->key.number);
    struct sf_steered_address *steered = fact->steered;
    if (steered && (!is_source || steered->is_elsewhere != !port)) {
        if (steered->inlet)
            leave(steered);
        forget(steered);
    }
    if (!is_source)
        return;
    if (!fact->steered) {
        fact->steered = allocate(sizeof(*steered));
        if (!fact->steered)
            return;
        *fact->steered = (struct sf_steered_address){fact, .is_elsewhere = !port};
        if (!port)
            LIST_INSERT_HEAD(&injector->elsewhere, fact->steered, in_elsewhere);
    }

    steered = fact->steered;
    const struct sf_kernel_link *device = sf_model_vrf_device(injector->model, fact->key.number);
    const struct sf_vrf *vrf =
        port ? sf_vrf_of(router, port) : vrf_of_loopback(router, device, &fact->key.address);
    struct sf_inlet *inlet = vrf ? inlet_for(injector, vrf, device) : NULL;
    if (steered->inlet && steered->inlet != inlet)
        leave(steered);
    if (inlet && !steered->inlet)
        join(steered, inlet);
    if (!inlet && port)
        forget(steered);
}

void sf_injector_review(struct sf_injector *injector, struct sf_fact *fact)
{
    if (fact->key.kind == SF_ADDRESS_FACT) {
        review_address(injector, fact);
    } else if (fact->key.kind == SF_LINK_FACT && fact->exists &&
               sf_model_port(injector->model, fact->key.number)) {
        struct change change = {};
        memcpy(change.interface, fact->link.name, sizeof(change.interface));
        submit(injector, change);
    }
}

void sf_injector_reconsider(struct sf_injector *injector)
{
    const struct sf_steered_address *steered;
    LIST_FOREACH(steered, &injector->elsewhere, in_elsewhere)
        sf_model_touch(injector->model, steered->fact);
}

void sf_injector_release(struct sf_injector *injector)
{
    while (!LIST_EMPTY(&injector->inlets)) {
        struct sf_inlet *inlet = LIST_FIRST(&injector->inlets);
        for (unsigned i = 0; i < RTE_DIM(inlet->sources); i++) {
            for (struct sf_steered_address *each = TAILQ_FIRST(&inlet->sources[i]), *next; each;
                 each = next) {
                next = TAILQ_NEXT(each, in_inlet);
                forget(each);
            }
        }
        close_inlet(inlet);
    }
    for (struct sf_steered_address *each = LIST_FIRST(&injector->elsewhere), *next; each;
         each = next) {
        next = LIST_NEXT(each, in_elsewhere);
        forget(each);
    }
    sf_work_queue_close(injector->queue);
}
