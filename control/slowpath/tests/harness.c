#include "control/slowpath/tests/harness.h"

#include <sanitizer/asan_interface.h>
#include <stdlib.h>

#include <rte_ring.h>

#include "control/commands/tests/offline.h"
#include "control/devices/pools.h"
#include "control/eal/eal.h"
#include "control/slowpath/slowpath.h"
#include "dataplane/classify.h"
#include "dataplane/clock.h"
#include "dataplane/link.h"
#include "dataplane/pipeline.h"

#define MOST_FRAMES 64

static struct sf_slowpath slowpath;
static struct rte_mbuf *lent[MOST_FRAMES];
static unsigned lent_count;

static struct sf_router *start_router(void)
{
    static const char *const config[] = {
        "port add p0 net_null0,no-rx=1 mac 02:00:00:00:00:01",
        "port add v link p0 vlan 10 mtu 100",
        "addr add 192.0.2.1/24 dev p0",
        "addr add 2001:db8::1/64 dev p0",
        "neigh add 198.51.100.1 lladdr 02:00:00:00:00:09 dev v",
        "route add 198.51.100.0/24 dev v",
        "route add 203.0.113.0/24 nexthop via 192.0.2.9 nexthop via fe80::9 dev p0",
        "route add prohibit 2001:db8:1::/48",
        "route add 2001:db8:2::/48 via fe80::9 dev v",
    };
    struct sf_error error;
    struct sf_router *router = sf_router_create(false, 1, &error);
    if (!router || !sf_eal_start_offline(1, &error) || !sf_engine_start(router->engine, 1))
        abort();
    sf_engine_stop(router->engine);
    for (unsigned i = 0; i < RTE_DIM(config); i++)
        if (!run_command(router, SF_FROM_CONFIG, config[i], -1, &error))
            abort();
    return router;
}

const struct sf_interface *harness_port(void)
{
    if (!slowpath.router)
        sf_slowpath_init(&slowpath, start_router(), SF_NS_PER_SECOND, 0);
    return slowpath.router->ports.by_number[0];
}

/* On the heap, where reading past its end shows. The second reference keeps it from any pool. */
static struct rte_mbuf *lend_packet(const uint8_t *frame, size_t size)
{
    struct rte_mbuf *packet = aligned_alloc(RTE_CACHE_LINE_SIZE, sizeof(*packet));
    size_t room = RTE_PKTMBUF_HEADROOM + size + SF_READ_AHEAD;
    *packet = (struct rte_mbuf){.buf_addr = malloc(room), .buf_len = room, .nb_segs = 1};
    packet->data_off = RTE_PKTMBUF_HEADROOM;
    packet->pkt_len = packet->data_len = size;
    rte_mbuf_refcnt_set(packet, 2);
    memcpy(sf_ethernet_of(packet), frame, size);
    return lent[lent_count++] = packet;
}

static void check_what_was_sent(void)
{
    void *taken;
    while (rte_ring_sc_dequeue(harness_port()->shared->device->from_control, &taken) == 0) {
        struct rte_mbuf *packet = taken;
        bool tagged = sf_ethernet_of(packet)->type == SF_TYPE_VLAN;
        rte_pktmbuf_adj(packet, tagged * SF_TAG_SIZE);
        if (sf_payload_length(packet) > slowpath.router->ports.by_number[tagged]->shared->mtu ||
            (sf_ethernet_of(packet)->type != SF_TYPE_ARP && !sf_packet_is_sound(packet)))
            abort();
        rte_pktmbuf_free(packet);
    }
}

static void pass_time(uint64_t ns)
{
    sf_slowpath_poll(&slowpath, slowpath.resolver.now_ns + ns);
    sf_reclaimer_poll(slowpath.router->engine->reclaimer);
    check_what_was_sent();
}

void harness_receive(const uint8_t *frame, size_t size, bool live)
{
    const struct sf_device *device = harness_port()->shared->device;
    if (lent_count == MOST_FRAMES || size > SF_STANDARD_FRAME_ROOM)
        return;
    struct rte_mbuf *packet = lend_packet(frame, size);
    const uint8_t *end = rte_pktmbuf_mtod_offset(packet, uint8_t *, size);
    struct sf_burst burst = {.is_replay = !live,
                             .device = device,
                             .repair_checksums = size % 2,
                             .count = 1,
                             .packets = {packet}};
    sf_pipeline_run((struct sf_forwarding *)slowpath.router->engine->forwarding, &burst);

    struct sf_outcome outcome = burst.outcomes[0];
    if (outcome.reason >= SF_REASON_COUNT)
        abort();
    if (burst.leaving || sf_is_punted(outcome))
        sf_link_untag(packet);
    if (sf_verdict_of(outcome) >= SF_VERDICT_COUNT ||
        (sf_verdict_of(outcome) == SF_FORWARD && !sf_packet_is_sound(packet)))
        abort();
    if (outcome.reason !=
        SF_REASON_NO_NEIGHBOR) /* that may be padded, as a real buffer has room for */
        ASAN_POISON_MEMORY_REGION(end, SF_READ_AHEAD);
    struct sf_engine *engine = slowpath.router->engine;
    struct sf_punt_queue *punts = &engine->workers[0]->punts;
    struct sf_punt punt = {.packet = packet, .ingress = burst.ingress[0], .outcome = outcome};
    if (live && sf_is_punted(outcome)) { /* policers go by the real clock, so start afresh */
        enum sf_punt_class punt_class =
            sf_classify(engine->forwarding, packet, punt.ingress, outcome).punt_class;
        if (punt_class < SF_WORKER_PUNT_CLASSES)
            memset(&punts->policers[punt_class], 0, sizeof(punts->policers[punt_class]));
    }
    if (!live || !sf_is_punted(outcome) || !sf_punt_enqueue(punts, engine->forwarding, punt))
        rte_pktmbuf_free(packet);
    pass_time(SF_NS_PER_SECOND / 4);
}

void harness_finish(void)
{
    harness_port();
    for (unsigned i = 0; i < 16; i++)
        pass_time(2 * SF_NS_PER_SECOND);
    if (sf_pool_stats().in_use != 0)
        abort();
    while (lent_count > 0) {
        struct rte_mbuf *packet = lent[--lent_count];
        if (rte_mbuf_refcnt_read(packet) != 1)
            abort();
        free(packet->buf_addr);
        free(packet);
    }
}
