/* Per-packet features, for each instruction set that the processor has. The features are the
 * test's own: one drops odd sources before the lookup, and one drops after it by egress port. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "dataplane/features/feature.h"
#include "dataplane/link.h"
#include "dataplane/pipeline.h"
#include "dataplane/tests/world.h"
#include "tables/cpu.h"

#define BURSTS 5000
#define PORTS 4       /* of the world */
#define CLOSED_PORT 1 /* a VLAN port */

static struct world world;

/* What the hooks saw in the last burst. */
static struct sightings {
    unsigned calls;
    sf_packet_set before, after; /* the packets given to each hook of `watcher` */
    sf_packet_set odd, closed;   /* the packets that each filter dropped */
} seen;

static bool has_odd_source(const void *ip)
{
    return sf_ip_version(ip) == 4 ? rte_be_to_cpu_32(((const struct sf_ipv4 *)ip)->source) % 2
                                  : ((const struct sf_ipv6 *)ip)->source[15] % 2;
}

static void drop_odd_sources(const struct sf_forwarding *forwarding, struct sf_burst *burst,
                             struct sf_metadata *meta, sf_packet_set packets)
{
    (void)forwarding;
    seen.calls++;
    SF_FOR_EACH_BIT(i, packets & sf_routable(meta))
        seen.odd |= (sf_packet_set)has_odd_source(meta->headers[i]) << i;
    sf_feature_drop(burst, meta, seen.odd, SF_REASON_MARTIAN_SOURCE);
}

static void drop_to_closed_port(const struct sf_forwarding *forwarding, struct sf_burst *burst,
                                struct sf_metadata *meta, sf_packet_set packets)
{
    (void)forwarding;
    seen.calls++;
    SF_FOR_EACH_BIT(i, packets & sf_routable(meta))
        if (sf_adjacency_port_to_send_by(meta->adjacencies[i]) == CLOSED_PORT)
            seen.closed |= sf_packet_bit(i);
    sf_feature_drop(burst, meta, seen.closed, SF_REASON_BLACKHOLE);
}

static void watch_before(const struct sf_forwarding *forwarding, struct sf_burst *burst,
                         struct sf_metadata *meta, sf_packet_set packets)
{
    (void)forwarding, (void)burst;
    seen.calls++;
    seen.before = packets;
    assert_int_not_equal(packets, 0);
    assert_int_equal(sf_routable(meta) & seen.odd, 0);
}

static void watch_after(const struct sf_forwarding *forwarding, struct sf_burst *burst,
                        struct sf_metadata *meta, sf_packet_set packets)
{
    (void)forwarding, (void)burst;
    seen.calls++;
    seen.after = packets;
    assert_int_equal(sf_routable(meta) & (seen.odd | seen.closed), 0);
}

static const struct sf_feature source_filter = {{[SF_BEFORE_LOOKUP] = drop_odd_sources}};
static const struct sf_feature egress_filter = {{[SF_AFTER_LOOKUP] = drop_to_closed_port}};
static const struct sf_feature watcher = {{watch_before, watch_after}};

const struct sf_feature *const sf_features[SF_MAX_FEATURES] = {&source_filter, &egress_filter,
                                                               [SF_MAX_FEATURES - 1] = &watcher};

static bool is_on(const struct sf_feature *feature, unsigned port)
{
    return world.forwarding.port_features[port] & sf_feature_bit(feature);
}

static void run(struct sf_burst *burst, const struct model_frame *frames)
{
    seen = (struct sightings){0};
    world_load(burst, frames);
    sf_pipeline_run(&world.forwarding, burst);
}

static struct sf_burst draw_burst(bool is_replay, struct model_frame *frames)
{
    struct sf_burst burst = {.is_replay = is_replay, .device = world.devices};
    burst.count = 1 + world_draw(&world, SF_BURST_SIZE);
    for (unsigned i = 0; i < burst.count; i++)
        frames[i] = world_frame(&world, !is_replay, 8);
    return burst;
}

/* The model knows no features, so a packet that none drops must get the model's outcome. */
static void compare(const struct sf_burst *burst, unsigned at, struct model_frame frame)
{
    struct sf_outcome outcome = model_handle(&world.forwarding, burst, &frame);
    bool odd = seen.odd >> at & 1, closed = seen.closed >> at & 1;
    assert_int_equal(seen.before >> at & 1, is_on(&watcher, frame.ingress));
    assert_true(!odd || is_on(&source_filter, frame.ingress));
    assert_true(!closed || is_on(&egress_filter, frame.ingress));
    if (outcome.reason == SF_REASON_FORWARD) {
        bool tagged = world.forwarding.ports[outcome.egress].vlan != 0;
        const uint8_t *ip = frame.bytes + sizeof(struct sf_ethernet) + tagged * SF_TAG_SIZE;
        assert_int_equal(odd, is_on(&source_filter, frame.ingress) && has_odd_source(ip));
        assert_int_equal(closed, !odd && is_on(&egress_filter, frame.ingress) &&
                                     outcome.egress == CLOSED_PORT);
        assert_int_equal(burst->leaving >> at & 1, !odd && !closed);
    }
    if (odd || closed)
        outcome = (struct sf_outcome){odd ? SF_REASON_MARTIAN_SOURCE : SF_REASON_BLACKHOLE, 0};
    assert_int_equal(burst->outcomes[at].reason, outcome.reason);
    assert_int_equal(burst->outcomes[at].egress, outcome.egress);
    if (burst->leaving >> at & 1)
        assert_memory_equal(sf_ethernet_of(burst->packets[at]), frame.bytes, frame.captured);
}

static void features_see_and_drop_only_the_packets_of_their_ports(void **state)
{
    (void)state;
    const uint32_t all =
        sf_feature_bit(&source_filter) | sf_feature_bit(&egress_filter) | sf_feature_bit(&watcher);
    const enum sf_vector cap = sf_vector_cap, best = sf_best_vector();
    sf_packet_set odd[2] = {0}, closed[2] = {0}; /* live, and in a replay */
    for (unsigned round = 0; round < BURSTS; round++) {
        if (round % 64 == 0)
            world_vary(&world);
        sf_set_port_features(&world.forwarding, world_draw(&world, PORTS),
                             world_draw(&world, UINT32_MAX) & all);
        static struct model_frame frames[SF_BURST_SIZE];
        struct sf_burst burst = draw_burst(round % 2, frames);
        for (sf_vector_cap = SF_SCALAR; sf_vector_cap <= best; sf_vector_cap++) {
            run(&burst, frames);
            assert_int_equal(seen.before, seen.after);
            assert_int_equal(seen.before & ~sf_burst_all(&burst), 0);
            for (unsigned i = 0; i < burst.count; i++)
                compare(&burst, i, frames[i]);
        }
        odd[burst.is_replay] |= seen.odd;
        closed[burst.is_replay] |= seen.closed;
    }
    sf_vector_cap = cap;
    assert_int_equal(odd[0] & odd[1] & closed[0] & closed[1] & SF_LOW_48_BITS, SF_LOW_48_BITS);
}

static unsigned hook_calls(bool is_replay)
{
    static struct model_frame frames[SF_BURST_SIZE];
    struct sf_burst burst = draw_burst(is_replay, frames);
    run(&burst, frames);
    return seen.calls;
}

/* The masks are planted behind the writer's back, so a hook runs only if they are read. */
static void a_link_without_features_reads_no_ports_mask(void **state)
{
    (void)state;
    struct sf_forwarding *forwarding = &world.forwarding;
    for (unsigned port = 0; port < PORTS; port++) {
        sf_set_port_features(forwarding, port, 0);
        forwarding->port_features[port] = sf_feature_bit(&watcher);
    }
    assert_int_equal(hook_calls(false) + hook_calls(true), 0);

    static struct sf_device elsewhere = {.slot = WORLD_DEVICES};
    forwarding->ports[PORTS].device = &elsewhere;
    sf_link_prepare(&forwarding->ports[PORTS], PORTS);
    sf_set_port_features(forwarding, PORTS, sf_feature_bit(&watcher));
    assert_int_equal(hook_calls(false), 0);
    assert_int_equal(hook_calls(true), 2);

    /* Another port on the bond, whose first member is not the device that frames come in by. */
    forwarding->ports[PORTS + 1].device = &world.devices[1];
    sf_link_prepare(&forwarding->ports[PORTS + 1], PORTS + 1);
    sf_set_port_features(forwarding, PORTS + 1, sf_feature_bit(&watcher));
    assert_int_equal(hook_calls(false), 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(features_see_and_drop_only_the_packets_of_their_ports),
        cmocka_unit_test(a_link_without_features_reads_no_ports_mask),
    };
    world_create(&world, 3704);
    /* Every port's frames come in by one device, so put them all on the same bond. */
    for (unsigned port = 0; port < PORTS; port++) {
        world.forwarding.ports[port].device = &world.devices[1];
        sf_link_prepare(&world.forwarding.ports[port], port);
    }
    print_message("Instruction sets: up to %s\n", sf_vector_name(sf_best_vector()));
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    world_destroy(&world);
    return failures;
}
