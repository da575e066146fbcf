/* Who is dropped when more is sent to a device than its link carries. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>
#include <rte_ethdev.h>
#include <rte_ring.h>

#include "dataplane/memory.h"
#include "dataplane/tx_queue.h"
#include "tables/random.h"

#define WORKERS 3
#define TURNS 2000
#define BURST 8
#define TRUSTED 0
#define UNTRUSTED 1

enum kind {
    VIDEO,
    AUDIO,
    ROUTING,
    PTP,
    OWN,
    KINDS,
};

static const uint8_t dscps[KINDS] = {[VIDEO] = 34, [AUDIO] = 46, [ROUTING] = 48, [PTP] = 56};

struct packet {
    struct rte_mbuf mbuf;
    enum kind kind;
    unsigned worker;
    uint8_t frame[64];
};

static struct sf_forwarding forwarding;
static struct packet packets[TURNS * (WORKERS * BURST + 1)];
static struct rig {
    struct sf_device device;
    struct sf_sender senders[WORKERS];
    unsigned rooms[WORKERS]; /* of each transmit queue */
    void *queues[WORKERS], *callbacks[WORKERS];
    uint64_t seed;
    unsigned made, offered[KINDS], sent[KINDS], refused[SF_REASON_COUNT];
    const struct packet *last_sent[WORKERS][KINDS];
} rig;

static uint16_t transmit(void *queue, struct rte_mbuf **mbufs, uint16_t count)
{
    unsigned *room = queue;
    count = RTE_MIN((unsigned)count, *room);
    *room -= count;
    for (unsigned i = 0; i < count; i++) {
        const struct packet *packet = (const struct packet *)mbufs[i];
        assert_true((uintptr_t)packet > (uintptr_t)rig.last_sent[packet->worker][packet->kind]);
        rig.last_sent[packet->worker][packet->kind] = packet;
        rig.sent[packet->kind]++;
    }
    return count;
}

/* Of either family, with or without a tag, and with any ECN bits. */
static struct rte_mbuf *make(enum kind kind, unsigned worker)
{
    struct packet *packet = &packets[rig.made++];
    *packet = (struct packet){.mbuf.buf_addr = packet->frame, .kind = kind, .worker = worker};
    uint64_t dice = sf_random(&rig.seed);
    bool tagged = dice & 4, ipv6 = dice & 8;
    unsigned traffic_class = dscps[kind] << 2 | (dice & 3);
    sf_ethernet_of(&packet->mbuf)->type = tagged ? SF_TYPE_VLAN
                                          : ipv6 ? SF_TYPE_IPV6
                                                 : SF_TYPE_IPV4;
    sf_store32(packet->frame + (tagged ? 18 : 14),
               rte_cpu_to_be_32(ipv6 ? 6U << 28 | traffic_class << 20 | 0xfffff
                                     : 0x45U << 24 | traffic_class << 16));
    rig.offered[kind]++;
    return &packet->mbuf;
}

static void send_burst(unsigned worker, unsigned ingress, enum kind (*choose)(void))
{
    struct sf_sender *sender = &rig.senders[worker];
    struct rte_mbuf *burst[BURST];
    for (unsigned i = 0; i < BURST; i++)
        burst[i] = make(choose(), worker);
    for (unsigned i = sf_tx_queue_send(sender, &rig.device, burst, BURST); i < BURST; i++)
        rig.refused[sf_tx_queue_hold(sender, &rig.device, burst[i], ingress)]++;
}

static void end_turn(unsigned worker)
{
    if (sf_tx_queue_may_have_backlog(&rig.senders[worker], &rig.device))
        sf_tx_queue_drain(&rig.senders[worker], &rig.device);
}

/* Three workers offer twice what the link carries, and the control thread adds a packet now and
 * then. As on Intel's NICs, descriptors come free 32 at a time. */
static void overfill(unsigned queue_count, unsigned ingress, enum kind (*choose)(void))
{
    rig = (struct rig){.device = {.queue_count = queue_count, .first_worker = 1}};
    forwarding.ports[UNTRUSTED].distrusts_dscp = true;
    rig.device.from_control = sf_queue_create(sizeof(void *), 16);
    for (unsigned i = 0; i < WORKERS; i++) {
        rig.device.from_worker[i] = sf_queue_create(sizeof(void *), 64 + SF_PRIORITY_BACKLOG);
        rig.senders[i] =
            (struct sf_sender){.forwarding = &forwarding, .worker = i, .worker_count = WORKERS};
        rig.queues[i] = &rig.rooms[i];
    }
    rte_eth_fp_ops[0].tx_pkt_burst = transmit;
    rte_eth_fp_ops[0].txq.data = rig.queues;
    rte_eth_fp_ops[0].txq.clbk = (typeof(rte_eth_fp_ops[0].txq.clbk))rig.callbacks;

    for (unsigned turn = 0; turn < TURNS; turn++) {
        if (turn % 10 == 0)
            assert_int_equal(rte_ring_sp_enqueue(rig.device.from_control, make(OWN, 0)), 0);
        for (unsigned worker = 0; worker < WORKERS; worker++) {
            /* A queue gets the shares of the workers that send by it. */
            unsigned queue = sf_device_queue(&rig.device, worker, WORKERS);
            if (turn % 8 == 0)
                rig.rooms[queue < queue_count ? queue : 0] += 32;
            send_burst(worker, ingress, choose);
            end_turn(worker);
        }
    }
    for (unsigned i = 0; i < WORKERS; i++)
        rig.rooms[i] = UINT16_MAX;
    for (unsigned i = 0; i < WORKERS; i++)
        end_turn(i);
    for (unsigned i = 0; i < WORKERS; i++) {
        assert_true(rte_ring_empty(rig.device.from_worker[i]));
        free(rig.device.from_worker[i]);
    }
    free(rig.device.from_control);
    assert_int_equal(rig.sent[OWN], rig.offered[OWN]);
}

static enum kind studio(void)
{
    unsigned dice = sf_random(&rig.seed) % 20;
    return dice <= PTP ? dice : VIDEO;
}

static enum kind flood_of_audio(void)
{
    unsigned dice = sf_random(&rig.seed) % 40;
    return dice <= PTP ? dice : AUDIO;
}

static enum kind flood_of_control(void)
{
    return sf_random(&rig.seed) % 2 ? ROUTING : PTP;
}

static void only_video_is_dropped_and_the_link_stays_full(void **state)
{
    (void)state;
    for (unsigned queues = 1; queues <= WORKERS; queues++) {
        overfill(queues, TRUSTED, studio);
        for (enum kind kind = AUDIO; kind < KINDS; kind++)
            assert_int_equal(rig.sent[kind], rig.offered[kind]);
        assert_int_equal(rig.refused[SF_REASON_TX_FULL], rig.offered[VIDEO] - rig.sent[VIDEO]);
        assert_in_range(rig.made - rig.refused[SF_REASON_TX_FULL], rig.made * 49 / 100,
                        rig.made * 51 / 100);
    }
}

static void too_much_ef_leaves_room_for_cs6_and_cs7(void **state)
{
    (void)state;
    overfill(WORKERS, TRUSTED, flood_of_audio);
    assert_int_equal(rig.sent[ROUTING], rig.offered[ROUTING]);
    assert_int_equal(rig.sent[PTP], rig.offered[PTP]);
    assert_int_equal(rig.refused[SF_REASON_TX_FULL_EF], rig.offered[AUDIO] - rig.sent[AUDIO]);
    assert_true(rig.sent[AUDIO] < rig.offered[AUDIO] * 2 / 3);
}

static void too_much_cs6_and_cs7_leaves_room_for_the_router(void **state)
{
    (void)state;
    for (unsigned queues = 1; queues <= WORKERS; queues++) {
        overfill(queues, TRUSTED, flood_of_control);
        assert_int_equal(rig.refused[SF_REASON_TX_FULL_CS6],
                         rig.offered[ROUTING] - rig.sent[ROUTING]);
        assert_int_equal(rig.refused[SF_REASON_TX_FULL_CS7], rig.offered[PTP] - rig.sent[PTP]);
        assert_true(rig.sent[PTP] < rig.offered[PTP] * 2 / 3);
    }
}

static void an_untrusted_port_gives_no_priority(void **state)
{
    (void)state;
    overfill(WORKERS, UNTRUSTED, studio);
    assert_int_equal(rig.refused[SF_REASON_FORWARD], 0);
    assert_true(rig.sent[PTP] < rig.offered[PTP] * 2 / 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_video_is_dropped_and_the_link_stays_full),
        cmocka_unit_test(too_much_ef_leaves_room_for_cs6_and_cs7),
        cmocka_unit_test(too_much_cs6_and_cs7_leaves_room_for_the_router),
        cmocka_unit_test(an_untrusted_port_gives_no_priority),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
