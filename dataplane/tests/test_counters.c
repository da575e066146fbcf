/* From reasons to the released verdicts, and the workers' counts of those. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cmocka.h>

#include "dataplane/engine.h"
#include "tables/random.h"

#define WORKERS 2

static void each_verdict_has_its_reasons(void **state)
{
    (void)state;
    static const char *const expected[SF_VERDICT_COUNT] = {
        [SF_FORWARD] = " forward fragment>fragment replicated",
        [SF_LOCAL] = " arp>neighbor_other local>local",
        [SF_NO_ROUTE] = " no_route>unreachable prohibited>prohibited egress_down>unreachable",
        [SF_BLACKHOLE] = " blackhole",
        [SF_TTL_EXPIRED] = " ttl_expired>time_exceeded",
        [SF_BAD_HEADER] = " bad_version bad_header_length bad_total_length bad_options",
        [SF_BAD_CHECKSUM] = " bad_checksum",
        [SF_NOT_IP] = " not_ip>link",
        [SF_MULTICAST] = (" link_multicast>multicast ip_multicast>multicast directed_broadcast"
                          " wrong_iif>multicast multicast_ttl>multicast no_oif"),
        [SF_MARTIAN] = (" unknown_vlan bond_backup other_host martian_source martian_destination"
                        " link_local_source link_local_destination rpf"),
        [SF_TOO_BIG] = " too_big>too_big fragment_policed copy_too_big",
        [SF_TRUNCATED] = " truncated_frame truncated_header truncated_payload",
        [SF_NO_NEIGHBOR] = " no_neighbor>resolve neighbor_queue_full>held",
        [SF_TX_FULL] = " tx_full tx_full_ef tx_full_cs6 tx_full_cs7",
    };
    char lists[SF_VERDICT_COUNT][512] = {{0}};
    for (unsigned reason = 0; reason < SF_REASON_COUNT; reason++) {
        struct sf_outcome outcome = {.reason = reason};
        const struct sf_reason_info *info = &sf_reasons[outcome.reason];
        char *list = lists[sf_verdict_of(outcome)];
        bool punted = sf_is_punted(outcome);
        assert_non_null(info->name);
        snprintf(list + strlen(list), sizeof(lists[0]) - strlen(list), " %s%s%s", info->name,
                 punted ? ">" : "", punted ? sf_punt_class_name(info->punt_class) : "");
    }
    for (unsigned verdict = 0; verdict < SF_VERDICT_COUNT; verdict++)
        assert_string_equal(lists[verdict], expected[verdict]);
}

/* Packets of a few ports at either end of the range. Every fourth burst's are all alike, and
 * those of the next come in by one port. */
static void count_random_bursts(struct sf_worker *worker, uint64_t seed,
                                struct sf_port_totals *expected)
{
    static const uint16_t ports[] = {0, 1, SF_MAX_PORTS - 1};
    for (unsigned round = 0; round < 1000; round++) {
        struct sf_burst burst = {.count = 1 + sf_random(&seed) % SF_BURST_SIZE};
        uint64_t draw = sf_random(&seed);
        for (unsigned i = 0; i < burst.count; i++) {
            draw = round % 4 ? sf_random(&seed) : draw;
            struct sf_outcome outcome = {draw % 2 * (draw >> 8) % SF_REASON_COUNT,
                                         ports[(draw >> 24) % RTE_DIM(ports)]};
            burst.outcomes[i] = outcome;
            burst.ingress[i] = ports[(round % 4 == 1 ? round : draw >> 40) % RTE_DIM(ports)];
            burst.leaving |= (sf_packet_set)(outcome.reason == SF_REASON_FORWARD) << i;
            /* A replicated packet is not sent, though its copies are. */
            bool forwarded =
                sf_verdict_of(outcome) == SF_FORWARD && outcome.reason != SF_REASON_REPLICATED;
            burst.rx_sizes[i] = sf_random(&seed) % 65536;
            burst.tx_sizes[i] = sf_random(&seed) % 65536;
            expected->reasons[outcome.reason]++;
            expected->rx_bytes += burst.rx_sizes[i];
            expected->tx_packets += burst.leaving >> i & 1;
            expected->tx_bytes += (burst.leaving >> i & 1) * burst.tx_sizes[i];
            if (sf_verdict_of(outcome) == SF_TX_FULL)
                expected->tx_dropped[outcome.reason - SF_REASON_TX_FULL]++;
            expected->sent += forwarded;
            expected->hairpinned += forwarded && outcome.egress == burst.ingress[i];
        }
        sf_count_burst(&worker->counters, &burst);
    }
}

static void totals_are_the_sum_of_the_ports_without_reading_them(void **state)
{
    (void)state;
    struct sf_engine engine = {.worker_count = WORKERS};
    struct sf_port_totals expected = {0}, by_port = {0};
    for (unsigned i = 0; i < WORKERS; i++) {
        engine.workers[i] = mmap(NULL, sizeof(struct sf_worker), PROT_READ | PROT_WRITE,
                                 MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        assert_ptr_not_equal(engine.workers[i], MAP_FAILED);
        count_random_bursts(engine.workers[i], i, &expected);
    }
    for (unsigned port = 0; port < SF_MAX_PORTS; port++)
        sf_engine_add_counters(&engine, port, &by_port);
    assert_memory_equal(&by_port, &expected, sizeof(expected));

    const size_t page = getpagesize();
    for (unsigned i = 0; i < WORKERS; i++) {
        struct sf_packet_counters *counters = &engine.workers[i]->counters;
        void *first = RTE_PTR_ALIGN_CEIL(&counters->ports[0], page);
        assert_int_equal(mprotect(first, sizeof(counters->ports) - page, PROT_NONE), 0);
    }
    struct sf_port_totals totals = sf_engine_totals(&engine);
    assert_memory_equal(&totals, &expected, sizeof(expected));
    for (unsigned i = 0; i < WORKERS; i++)
        munmap(engine.workers[i], sizeof(struct sf_worker));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_verdict_has_its_reasons),
        cmocka_unit_test(totals_are_the_sum_of_the_ports_without_reading_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
