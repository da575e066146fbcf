/* The source check, for each instruction set that the processor has, against a plain model. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "dataplane/features/rpf.h"
#include "dataplane/link.h"
#include "dataplane/pipeline.h"
#include "dataplane/tests/world.h"
#include "tables/cpu.h"

#define BURSTS 8000
#define PORTS 4 /* of the world */
#define HOPS 17 /* likewise */

enum mode {
    OFF,
    LOOSE,
    STRICT,
    MODES
};

static struct world world;
static enum mode modes[PORTS];
static struct sf_port_bitmap ports_of[HOPS];
static bool has_route[HOPS];
static sf_packet_set dropped[MODES][2], passed[MODES][2]; /* positions in a burst, by family */

/* Some ports differ from the world's in one bit, which a careless comparison would miss. */
static void draw_ports(unsigned hop)
{
    unsigned count = hop == SF_NO_HOP ? 0 : world_draw(&world, SF_PORT_SET_INLINE_PORTS + 3);
    sf_port_set set = 0;
    ports_of[hop] = (struct sf_port_bitmap){0};
    has_route[hop] = count > 0;
    for (unsigned i = 0; i < count; i++) {
        unsigned port = world_draw(&world, PORTS) ^ world_draw(&world, 2) << world_draw(&world, 12);
        ports_of[hop].words[port / 64] |= UINT64_C(1) << port % 64;
        set = set << 16 | (port + 1);
    }
    world.forwarding.hop_ports[hop] =
        count > SF_PORT_SET_INLINE_PORTS ? SF_PORT_SET_INDIRECT | (uintptr_t)&ports_of[hop] : set;
}

static void vary(void)
{
    const uint32_t bits[MODES] = {0, sf_feature_bit(&sf_rpf_loose), sf_feature_bit(&sf_rpf_strict)};
    world_vary(&world);
    for (unsigned hop = 0; hop < HOPS; hop++)
        draw_ports(hop);
    for (unsigned port = 0; port < PORTS; port++) {
        modes[port] = world_draw(&world, MODES);
        sf_set_port_features(&world.forwarding, port, bits[modes[port]]);
    }
}

static bool source_passes(const void *ip, unsigned port)
{
    const struct sf_fib *fib = sf_port_fib(&world.forwarding, port);
    uint16_t hop;
    if (sf_ip_version(ip) == 4)
        sf_fib_lookup4(fib, &(uint32_t){rte_be_to_cpu_32(((const struct sf_ipv4 *)ip)->source)},
                       &hop, 1);
    else
        sf_fib_lookup6(fib, ((const struct sf_ipv6 *)ip)->source, &hop, 1);
    return modes[port] == STRICT ? ports_of[hop].words[0] >> port & 1
                                 : modes[port] == OFF || has_route[hop];
}

/* What is for the router has exemptions, which the end-to-end tests go through. */
static void compare(const struct sf_burst *burst, unsigned at, struct model_frame frame)
{
    enum sf_reason reason = model_handle(&world.forwarding, burst, &frame).reason;
    if (reason == SF_REASON_LOCAL && burst->outcomes[at].reason == SF_REASON_RPF) {
        assert_int_not_equal(modes[frame.ingress], OFF);
        return;
    }
    if (reason == SF_REASON_FORWARD ||
        (reason >= SF_REASON_TTL_EXPIRED && reason != SF_REASON_LOCAL)) {
        const uint8_t *ip = frame.bytes + sizeof(struct sf_ethernet);
        ip += sf_load16(ip - 2) == SF_TYPE_VLAN ? SF_TAG_SIZE : 0;
        bool passes = source_passes(ip, frame.ingress);
        (passes ? passed : dropped)[modes[frame.ingress]][sf_ip_version(ip) == 6] |=
            sf_packet_bit(at);
        assert_true(passes || !(burst->leaving >> at & 1));
        reason = passes ? reason : SF_REASON_RPF;
    }
    assert_string_equal(sf_reasons[burst->outcomes[at].reason].name, sf_reasons[reason].name);
}

static void only_the_sources_that_fail_are_dropped(void **state)
{
    (void)state;
    const enum sf_vector cap = sf_vector_cap, best = sf_best_vector();
    for (unsigned round = 0; round < BURSTS; round++) {
        if (round % 16 == 0)
            vary();
        struct sf_burst burst = {.is_replay = round % 2 == 0,
                                 .device = round % 2 ? world.devices : NULL};
        burst.count = world_draw(&world, 2) ? SF_BURST_SIZE : 1 + world_draw(&world, SF_BURST_SIZE);
        unsigned rarity = 2 << world_draw(&world, 9);
        static struct model_frame frames[SF_BURST_SIZE];
        for (unsigned i = 0; i < burst.count; i++)
            frames[i] = world_frame(&world, !burst.is_replay, rarity);
        for (sf_vector_cap = SF_SCALAR; sf_vector_cap <= best; sf_vector_cap++) {
            world_load(&burst, frames);
            sf_pipeline_run(&world.forwarding, &burst);
            for (unsigned i = 0; i < burst.count; i++)
                compare(&burst, i, frames[i]);
        }
        sf_vector_cap = cap;
    }
    for (enum mode mode = LOOSE; mode < MODES; mode++)
        assert_int_equal(passed[mode][0] & passed[mode][1] & dropped[mode][0] & dropped[mode][1],
                         UINT64_MAX);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(only_the_sources_that_fail_are_dropped)};
    world_create(&world, 2827);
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
