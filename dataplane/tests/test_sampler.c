/* What samplers copy, and what they may spend. The filter and the transmit step are the test's. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "dataplane/sampler.h"
#include "tables/random.h"

#define LARGE_RING (1 << 20)
#define SMALL_RING (1 << 14)
#define LONGEST 1514
#define NUMBER_AT 20

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): there is one. */
static struct rig {
    struct sf_forwarding forwarding;
    struct sf_device devices[2];
    struct sf_sampler samplers[SF_MAX_SAMPLERS];
    struct sf_sender sender;
    struct sf_sampling sampling;
    struct sf_batch batch;
    struct rte_mbuf packets[SF_BURST_SIZE];
    uint8_t buffers[SF_BURST_SIZE][RTE_PKTMBUF_HEADROOM + LONGEST];
    sf_packet_set refused;
    uint64_t received, filter_runs;
} rig;

/* A driver may reuse a buffer at once. */
void sf_transmit(struct sf_sender *, struct sf_batch *batch)
{
    SF_FOR_EACH_BIT(i, rig.refused)
        batch->bursts[0].outcomes[i].reason = SF_REASON_TX_FULL;
    batch->bursts[0].leaving &= ~rig.refused;
    memset(rig.packets, 0xff, sizeof(rig.packets));
}

static unsigned accept_even(const struct bpf_insn *, const uint8_t *frame, unsigned, unsigned)
{
    rig.filter_runs++;
    return sf_load64(frame + NUMBER_AT) % 2 == 0;
}

static int tear_down(void **)
{
    for (unsigned i = 0; i < SF_MAX_SAMPLERS; i++)
        free(rig.samplers[i].rings[0]);
    memset(&rig, 0, sizeof(rig));
    return 0;
}

static struct sf_sampler *add_sampler(unsigned directions, size_t ring_size)
{
    const unsigned slot = __builtin_popcount(rig.forwarding.sampler_mask);
    rig.samplers[slot] = (struct sf_sampler){.link = SF_SAMPLE_NO_PORT,
                                             .directions = directions,
                                             .most_bytes = SF_SAMPLE_MOST_BYTES,
                                             .rate = 1,
                                             .rings = {sf_sample_ring_create(ring_size, slot)}};
    assert_non_null(rig.samplers[slot].rings[0]);
    rig.forwarding.samplers[slot] = &rig.samplers[slot];
    rig.forwarding.sampler_mask |= 1U << slot;
    rig.sender.forwarding = &rig.forwarding;
    for (unsigned i = 0; i < RTE_DIM(rig.devices); i++) {
        rig.devices[i].slot = rig.devices[i].untagged_port = i;
        rig.forwarding.devices[i] = &rig.devices[i];
    }
    return &rig.samplers[slot];
}

/* Each frame is filled with the low byte of its number, and has the whole number too. */
static void receive(unsigned count, unsigned length)
{
    struct sf_burst *burst = rig.batch.bursts;
    burst->device = rig.devices;
    burst->count = count;
    for (unsigned i = 0; i < count; i++, rig.received++) {
        rig.packets[i] = (struct rte_mbuf){.buf_addr = rig.buffers[i],
                                           .data_off = RTE_PKTMBUF_HEADROOM,
                                           .pkt_len = length,
                                           .data_len = length};
        uint8_t *frame = rig.buffers[i] + RTE_PKTMBUF_HEADROOM;
        memset(frame, (uint8_t)rig.received, length);
        sf_store64(frame + NUMBER_AT, rig.received);
        burst->packets[i] = &rig.packets[i];
    }
}

static void sample_arrivals(bool has_backlog)
{
    sf_sampling_begin_turn(&rig.sampling, &rig.sender, has_backlog, rig.batch.bursts[0].count);
    rig.batch.burst_count = 0;
    sf_sample_received(&rig.sampling, &rig.batch);
}

/* Packets at even places leave by device 0, and the others by 1. */
static void forward(void)
{
    struct sf_burst *burst = rig.batch.bursts;
    burst->leaving = sf_burst_all(burst);
    rig.batch.tx_devices = burst->tx_devices = 3;
    for (unsigned i = 0; i < burst->count; i++) {
        burst->outcomes[i] = (struct sf_outcome){SF_REASON_FORWARD, i % 2};
        burst->exits[i] = 1U << i % 2;
        memset(sf_ethernet_of(burst->packets[i]), 0xaa, SF_MAC_SIZE);
    }
    rig.batch.burst_count = 1;
    sf_sample_and_transmit(&rig.sampling, &rig.sender, &rig.batch);
}

static void take_turn(unsigned count, unsigned length, bool has_backlog)
{
    receive(count, length);
    sample_arrivals(has_backlog);
    forward();
}

/* It stays readable until the next turn. */
static const struct sf_sample *next_of(const struct sf_sampler *sampler)
{
    const struct sf_sample *sample = sf_sample_ring_peek(sampler->rings[0]);
    if (sample)
        sf_sample_ring_pop(sampler->rings[0]);
    return sample;
}

static uint64_t number_of(const struct sf_sample *sample)
{
    return sf_load64(sample->frame + NUMBER_AT);
}

static unsigned drain(const struct sf_sampler *sampler)
{
    unsigned count = 0;
    while (next_of(sampler))
        count++;
    return count;
}

static void a_refused_packet_was_received_with_that_reason_and_never_sent(void **)
{
    struct sf_sampler *in = add_sampler(SF_RECEIVED, LARGE_RING);
    struct sf_sampler *out = add_sampler(SF_SENT, LARGE_RING);
    out->link = 1;
    rig.refused = sf_packet_bit(3);
    take_turn(6, 100, false);
    for (unsigned i = 0; i < 6; i++) {
        const struct sf_sample *sample = next_of(in);
        assert_int_equal(sample->frame[0], i);
        assert_int_equal(sample->next_mac[0], 0xaa);
        assert_int_equal(sample->egress, i % 2);
        assert_int_equal(sample->tx_slot, i % 2);
        assert_int_equal(sample->reason, i == 3 ? SF_REASON_TX_FULL : SF_REASON_FORWARD);
    }
    for (unsigned i = 1; i < 6; i += 4) {
        const struct sf_sample *sample = next_of(out);
        assert_int_equal(number_of(sample), i);
        assert_int_equal(sample->frame[0], 0xaa);
    }
    assert_int_equal(drain(in) + drain(out), 0);
}

static void a_chained_frame_is_copied_whole_with_the_tag_that_its_driver_took(void **)
{
    struct sf_sampler *of_vlan = add_sampler(SF_RECEIVED | SF_SENT, LARGE_RING);
    of_vlan->link = 0;
    of_vlan->vlan = 7;
    rig.received = 1;
    receive(3, 100);
    rig.batch.bursts[0].count = 2;
    struct rte_mbuf *packet = rig.packets;
    packet->ol_flags = RTE_MBUF_F_RX_VLAN_STRIPPED;
    packet->vlan_tci = 0xe007;
    packet->next = &rig.packets[2];
    packet->pkt_len = 200;
    uint8_t wire[204], before[100];
    memcpy(before, sf_ethernet_of(packet), 100);
    memcpy(mempcpy(mempcpy(mempcpy(wire, before, 12), (uint8_t[]){0x81, 0, 0xe0, 7}, 4),
                   before + 12, 88),
           sf_ethernet_of(packet->next), 100);

    sample_arrivals(false);
    assert_int_equal(packet->pkt_len, 200);
    assert_memory_equal(sf_ethernet_of(packet), before, 100);
    forward();
    const struct sf_sample *sample = next_of(of_vlan);
    assert_int_equal(sample->length, sizeof(wire));
    assert_memory_equal(sample->frame, wire, sizeof(wire));
    assert_null(next_of(of_vlan)); /* it left without a tag */
}

static void a_ring_that_fills_and_wraps_keeps_order_and_counts_the_rest(void **)
{
    struct sf_sampler *slow = add_sampler(SF_RECEIVED, SMALL_RING);
    struct sf_sampler *prompt = add_sampler(SF_RECEIVED, SMALL_RING);
    uint64_t seed = 1, taken = 0, next_number = 0;
    for (unsigned turn = 0; turn < 20000; turn++) {
        const unsigned count = 1 + sf_random_below(&seed, 8);
        take_turn(count, 30 + sf_random_below(&seed, LONGEST - 29), false);
        assert_int_equal(drain(prompt), count);
        const struct sf_sample *sample;
        for (unsigned left = sf_random_below(&seed, 9); left && (sample = next_of(slow)); left--) {
            assert_true(number_of(sample) >= next_number);
            next_number = number_of(sample) + 1;
            assert_int_equal(sample->captured, sample->length);
            assert_int_equal(sample->frame[sample->captured - 1], (uint8_t)number_of(sample));
            taken++;
        }
    }
    assert_in_range(slow->rings[0]->lost, 1, rig.received / 2);
    assert_int_equal(taken + drain(slow) + slow->rings[0]->lost, rig.received);
}

static void one_in_n_has_that_rate_and_favours_no_place_in_a_burst(void **)
{
    struct sf_sampler *sampler = add_sampler(SF_RECEIVED, LARGE_RING);
    sampler->rate = 2 * SF_BURST_SIZE; /* which a fixed gap would lock on to */
    unsigned at[SF_BURST_SIZE] = {}, total = 0;
    for (unsigned turn = 0; turn < 2 * 400 * SF_BURST_SIZE; turn++) {
        take_turn(SF_BURST_SIZE, 60, false);
        for (const struct sf_sample *sample; (sample = next_of(sampler)); total++)
            at[number_of(sample) % SF_BURST_SIZE]++;
    }
    assert_int_equal(sampler->rings[0]->pool, rig.received);
    assert_in_range(total, 395 * SF_BURST_SIZE, 405 * SF_BURST_SIZE);
    for (unsigned i = 0; i < SF_BURST_SIZE; i++)
        assert_in_range(at[i], 320, 480);
}

static void a_turn_copies_and_filters_only_so_much_however_many_ask(void **)
{
    for (unsigned samplers = 1; samplers <= SF_MAX_SAMPLERS; samplers++) {
        add_sampler(SF_RECEIVED | SF_SENT, LARGE_RING);
        take_turn(SF_BURST_SIZE, LONGEST, false);
        unsigned total = 0;
        for (unsigned i = 0; i < samplers; i++) {
            const unsigned copies = drain(&rig.samplers[i]);
            assert_true(copies > 0);
            assert_int_equal(copies + rig.samplers[i].rings[0]->lost, 2 * SF_BURST_SIZE);
            rig.samplers[i].rings[0]->lost = 0;
            total += copies;
        }
        assert_in_range(total, 12, 18 + samplers); /* 27 kB */
    }
    tear_down(NULL);

    struct sf_sampler *picky = add_sampler(SF_RECEIVED, LARGE_RING);
    picky->filter = (struct sf_sample_filter){.run = accept_even, .most_steps = 256};
    take_turn(SF_BURST_SIZE, 60, false);
    assert_in_range(rig.filter_runs, 6, 8);
    assert_int_equal(drain(picky), (rig.filter_runs + 1) / 2);
    assert_int_equal(picky->rings[0]->lost, SF_BURST_SIZE - rig.filter_runs);
}

static void under_a_backlog_a_capture_gives_way_but_sflow_keeps_its_rate(void **)
{
    struct sf_sampler *capture = add_sampler(SF_RECEIVED | SF_SENT, LARGE_RING);
    struct sf_sampler *sflow = add_sampler(SF_RECEIVED, LARGE_RING);
    sflow->rate = 1000;
    sflow->most_bytes = 128;
    for (unsigned turn = 0; turn < 2000; turn++)
        take_turn(SF_BURST_SIZE, LONGEST, true);
    assert_in_range(drain(capture), rig.received / 1000, rig.received / 400);
    assert_in_range(drain(sflow), 110, 146);
    assert_int_equal(sflow->rings[0]->lost, 0);

    take_turn(4, LONGEST, false);
    assert_int_equal(drain(capture), 8);
}

int main(void)
{
#define TEST(name) cmocka_unit_test_teardown(name, tear_down)
    const struct CMUnitTest tests[] = {
        TEST(a_refused_packet_was_received_with_that_reason_and_never_sent),
        TEST(a_chained_frame_is_copied_whole_with_the_tag_that_its_driver_took),
        TEST(a_ring_that_fills_and_wraps_keeps_order_and_counts_the_rest),
        TEST(one_in_n_has_that_rate_and_favours_no_place_in_a_burst),
        TEST(a_turn_copies_and_filters_only_so_much_however_many_ask),
        TEST(under_a_backlog_a_capture_gives_way_but_sflow_keeps_its_rate),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
