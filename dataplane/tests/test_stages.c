/* The stages, for each instruction set that the processor has, against a plain model. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "dataplane/ipv4.h"
#include "dataplane/link.h"
#include "dataplane/pipeline.h"
#include "dataplane/tests/world.h"
#include "tables/cpu.h"

#define BURSTS 20000

static struct world world;

/* Which verdicts and punt classes each position of a burst has seen, and which reasons any has. */
static uint32_t verdicts_seen[SF_BURST_SIZE], classes_seen[SF_BURST_SIZE];
static bool reasons_seen[SF_REASON_COUNT];

static void compare(const struct sf_burst *burst, unsigned at, struct model_frame frame)
{
    const unsigned on_wire = frame.length + (frame.stripped ? SF_TAG_SIZE : 0);
    struct sf_outcome outcome = model_handle(&world.forwarding, burst, &frame);
    assert_string_equal(sf_reasons[burst->outcomes[at].reason].name,
                        sf_reasons[outcome.reason].name);
    assert_int_equal(burst->outcomes[at].egress, outcome.egress);
    assert_int_equal(burst->ingress[at], frame.ingress);
    verdicts_seen[at] |= 1U << sf_verdict_of(outcome);
    classes_seen[at] |= 1U << sf_reasons[outcome.reason].punt_class;
    reasons_seen[outcome.reason] = true;

    assert_true(burst->is_replay || burst->rx_sizes[at] == on_wire);
    bool punted = !burst->is_replay && sf_is_punted(outcome);
    bool leaving = sf_verdict_of(outcome) == SF_FORWARD && !punted;
    assert_int_equal(burst->leaving >> at & 1, leaving);
    assert_true(!leaving || burst->exits[at] == 1U << frame.exit);
    assert_true(!leaving || burst->tx_devices >> frame.exit & 1);
    for (; leaving && !burst->is_replay && frame.length < 60; frame.captured++)
        frame.bytes[frame.length++] = 0;
    assert_true(!leaving || burst->tx_sizes[at] == frame.length);
    if (punted)
        sf_link_untag(burst->packets[at]);
    if (leaving || punted) {
        assert_int_equal(burst->packets[at]->pkt_len, frame.length);
        assert_int_equal(burst->packets[at]->data_len, frame.captured);
        assert_memory_equal(sf_ethernet_of(burst->packets[at]), frame.bytes, frame.captured);
    }
}

static void run_everywhere(struct sf_burst *burst, const struct model_frame *frames)
{
    const enum sf_vector cap = sf_vector_cap, best = sf_best_vector();
    for (sf_vector_cap = SF_SCALAR; sf_vector_cap <= best; sf_vector_cap++) {
        world_load(burst, frames);
        sf_pipeline_run(&world.forwarding, burst);
        assert_int_equal(burst->leaving & ~sf_burst_all(burst), 0);
        for (unsigned i = 0; i < burst->count; i++)
            compare(burst, i, frames[i]);
    }
    sf_vector_cap = cap;
}

static void random_bursts_get_the_models_bytes_and_verdicts(void **state)
{
    (void)state;
    for (unsigned round = 0; round < BURSTS; round++) {
        if (round % 64 == 0)
            world_vary(&world);
        struct sf_burst burst = {.is_replay = round % 2 == 0,
                                 .device = round % 2 ? world.devices : NULL};
        burst.repair_checksums = round % 4 == 0;
        burst.count = world_draw(&world, 2) ? SF_BURST_SIZE : 1 + world_draw(&world, SF_BURST_SIZE);
        /* From all but a few packets unusual, to one in several bursts. */
        unsigned rarity = 2 << world_draw(&world, 9);
        static struct model_frame frames[SF_BURST_SIZE];
        for (unsigned i = 0; i < burst.count; i++)
            frames[i] = world_frame(&world, !burst.is_replay, rarity);
        run_everywhere(&burst, frames);
    }
    for (unsigned at = 0; at < SF_BURST_SIZE; at++) {
        assert_int_equal(verdicts_seen[at] | 1U << SF_TX_FULL, (1U << SF_VERDICT_COUNT) - 1);
        assert_true(__builtin_popcount(classes_seen[at]) >= 11);
    }
    for (unsigned reason = 0; reason < SF_REASON_TX_FULL; reason++)
        if (reason != SF_REASON_FRAGMENT_POLICED) /* both come from sf_transmit */
            assert_true(reasons_seen[reason]);
}

/* The model sums each header afresh, and the stages only adjust the sum. */
static void every_checksum_is_checked_and_updated_rightly(void **state)
{
    (void)state;
    struct sf_burst burst = {.is_replay = true, .count = SF_BURST_SIZE};
    sf_set_port_vrf(&world.forwarding, 0, SF_MAIN_VRF);
    struct model_frame frames[SF_BURST_SIZE];
    for (unsigned step = 0; step < 3 << 16; step++) {
        struct model_frame *frame = &frames[step % SF_BURST_SIZE];
        *frame = (struct model_frame){.bytes = {[12] = 8}, .captured = 34, .length = 34};
        struct sf_ipv4 *ip = (void *)(frame->bytes + sizeof(struct sf_ethernet));
        *ip = (struct sf_ipv4){SF_IPV4_PLAIN, .total_length = RTE_BE16(20), .ttl = 2 + step % 254,
                               .source = RTE_BE32(0xc0000201), .destination = RTE_BE32(0xc6336411)};
        /* The ID that makes this checksum right, 0xffff too; then one that is off by a bit. */
        ip->id = step;
        sf_ipv4_seal(ip);
        ip->id = ip->checksum ^ (step >> 16 == 2) << step % 16;
        ip->checksum = step;
        if (frame == &frames[SF_BURST_SIZE - 1]) {
            run_everywhere(&burst, frames);
            assert_int_equal(burst.leaving, step >> 16 == 2 ? 0 : UINT64_MAX);
        }
    }
}

/* Moves the end of a packet to a second segment, and gives the first room for it or none. */
static void split(struct rte_mbuf *packet, unsigned at, unsigned first_size, bool has_room)
{
    static struct rte_mbuf tails[SF_BURST_SIZE];
    static uint8_t bytes[SF_BURST_SIZE][MODEL_ROOM];
    uint8_t *rest = rte_pktmbuf_mtod_offset(packet, uint8_t *, first_size);
    tails[at] = (struct rte_mbuf){.buf_addr = bytes[at]};
    tails[at].data_len = packet->pkt_len - first_size;
    tails[at].nb_segs = 1;
    rte_mbuf_refcnt_set(&tails[at], 2); /* so that it is freed to no pool */
    memcpy(bytes[at], rest, tails[at].data_len);
    memset(rest, 0xee, tails[at].data_len);
    packet->next = &tails[at];
    packet->nb_segs = 2;
    packet->data_len = first_size;
    packet->buf_len = packet->data_off + packet->pkt_len - !has_room;
}

static void chained_frames_leave_whole_or_are_punted(void **state)
{
    (void)state;
    const enum sf_vector cap = sf_vector_cap, best = sf_best_vector();
    sf_packet_set joined = 0, punted = 0;
    for (unsigned round = 0; round < 3000; round++) {
        struct sf_burst burst = {.device = world.devices, .count = SF_BURST_SIZE};
        static struct model_frame frames[SF_BURST_SIZE];
        for (unsigned i = 0; i < burst.count; i++) {
            frames[i] = world_frame(&world, true, 1 << 20);
            frames[i].captured = frames[i].length = 100;
        }
        world_load(&burst, frames);

        unsigned at = world_draw(&world, SF_BURST_SIZE);
        struct model_frame whole = frames[at];
        if (model_handle(&world.forwarding, &burst, &whole).reason != SF_REASON_FORWARD)
            continue;
        bool has_room = world_draw(&world, 2);
        split(burst.packets[at], at, 80, has_room);
        sf_vector_cap = round % (best + 1);
        sf_pipeline_run(&world.forwarding, &burst);
        for (unsigned i = 0; i < burst.count; i++)
            if (i != at || has_room)
                compare(&burst, i, frames[i]);
        assert_int_equal(burst.packets[at]->nb_segs, has_room ? 1 : 2);
        assert_int_equal(burst.leaving >> at & 1, has_room);
        assert_true(has_room || burst.outcomes[at].reason == SF_REASON_FRAGMENT);
        *(has_room ? &joined : &punted) |= sf_packet_bit(at);
    }
    sf_vector_cap = cap;
    assert_int_equal(joined & punted, UINT64_MAX);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_bursts_get_the_models_bytes_and_verdicts),
        cmocka_unit_test(chained_frames_leave_whole_or_are_punted),
        cmocka_unit_test(every_checksum_is_checked_and_updated_rightly),
    };
    world_create(&world, 20240101);
    print_message("Instruction sets: up to %s\n", sf_vector_name(sf_best_vector()));
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    world_destroy(&world);
    return failures;
}
