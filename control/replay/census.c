#include "control/replay/census.h"

#include <stdlib.h>

#include "control/replay/churn.h"
#include "control/replay/outputs.h"
#include "control/replay/updates.h"
#include "control/router/match.h"
#include "dataplane/clock.h"

#define MOST_IN_FLIGHT 4096
#define PACKETS_A_STEP 512
#define MOST_UNMATCHED 16384
#define MATCHES_A_LOOK_AT_THE_CLOCK 32
/* Updates come in groups, since each stop costs a time slice where a worker shares this CPU. */
#define FEWEST_STOPS 256
#define MOST_PACKETS_BETWEEN_STOPS 1024
#define RENUMBERED (2 * SF_SLOWEST_LISTED + 1)

/* What the feeder does not keep of a packet. */
struct note {
    uint64_t number, due_ns;
    uint32_t flow;
    struct sf_address destination;
};

struct unmatched {
    uint32_t length;
    uint16_t port;
    struct sf_address destination;
};

struct sf_census {
    struct sf_rig *rig;
    struct sf_report *report;
    struct sf_egress *egress; /* NULL if no port has a speed, or a timed pass has told its load */
    uint64_t began_ns, taken;
    uint64_t packets_between_stops;

    /* The report's packet numbers, which the timed passes gave as positions. */
    struct {
        uint64_t position, *number;
    } renumbered[RENUMBERED];

    struct note notes[MOST_IN_FLIGHT];
    unsigned unmatched_count, matched_count;
    struct unmatched unmatched[MOST_UNMATCHED];
    struct sf_busiest prefixes, dropped;
};

struct sf_census *sf_census_begin(struct sf_rig *rig, struct sf_report *report,
                                  struct sf_error *error)
{
    if (!sf_rig_rewind(rig, SF_RATE_OF_TRACE, error))
        return NULL;
    struct sf_census *census = calloc(1, sizeof(*census));
    if (!census) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    census->rig = rig;
    census->report = report;
    census->began_ns = sf_now_ns();
    census->packets_between_stops =
        RTE_MIN(report->packets / FEWEST_STOPS + 1, (uint64_t)MOST_PACKETS_BETWEEN_STOPS);
    if (!report->rate && sf_egress_has_speeds(rig->egress)) {
        census->egress = rig->egress;
        sf_egress_begin(census->egress, report->budget_ns);
    }
    for (unsigned i = 0; i < RENUMBERED; i++) {
        uint64_t *number = i == RENUMBERED - 1 ? &report->load.first_always_late
                           : i % 2             ? &report->slowest[i / 2].last_number
                                               : &report->slowest[i / 2].first_number;
        census->renumbered[i].position = *number;
        census->renumbered[i].number = number;
    }
    struct sf_outputs *outputs = rig->plan.outputs;
    sf_feeder_begin_pass(rig->feeder, outputs && sf_outputs_need_frames(outputs), false);
    return census;
}

static double share_put(const struct sf_census *census)
{
    return (double)census->rig->put / (double)census->report->packets;
}

static bool must_stop_for_updates(const struct sf_census *census)
{
    const struct sf_rig *rig = census->rig;
    return rig->plan.updates && rig->put % census->packets_between_stops == 0 &&
           sf_updates_are_due(rig->plan.updates, share_put(census));
}

static bool feed(struct sf_census *census, struct sf_error *error)
{
    struct sf_rig *rig = census->rig;
    struct sf_arrival *next = &rig->next;
    for (unsigned i = 0;
         i < PACKETS_A_STEP && !rig->source_ended && rig->put - census->taken < MOST_IN_FLIGHT &&
         !must_stop_for_updates(census);
         i++) {
        bool is_noted = rig->has_next;
        if (!sf_rig_read(rig, error))
            return false;
        if (rig->has_next && !is_noted) {
            census->notes[rig->put % MOST_IN_FLIGHT] =
                (struct note){next->number, next->due_ns, next->flow, next->destination};
            census->report->encapsulated[sf_encapsulation_of(&next->frame)]++;
            census->report->decapsulated[next->removed]++;
            next->due_ns = 0;
        }
        if (!sf_rig_put(rig))
            break;
    }
    sf_feeder_offer(rig->feeder);
    return true;
}

/* Whether a unicast route decided the packet's fate, as it does not for a bad header. */
static bool was_routed(struct sf_outcome outcome, const struct sf_address *destination)
{
    switch (sf_verdict_of(outcome)) {
    case SF_FORWARD:
    case SF_LOCAL:
    case SF_NO_ROUTE:
    case SF_BLACKHOLE:
    case SF_TOO_BIG:
    case SF_NO_NEIGHBOR:
    case SF_TX_FULL:
        return destination->family && !sf_group_is_routable(destination);
    default:
        return outcome.reason == SF_REASON_DIRECTED_BROADCAST;
    }
}

/* A live router may have lost the port since. */
static struct sf_match match(const struct sf_router *router, unsigned port_number,
                             const struct sf_address *destination)
{
    const struct sf_interface *port = sf_ports_numbered(&router->ports, port_number);
    return port ? sf_router_match(router, sf_vrf_of(router, port), destination)
                : (struct sf_match){};
}

static void count_outcome(struct sf_report *report, const struct sf_departure *departure)
{
    const struct sf_replay_packet *packet = departure->packet;
    report->reasons[packet->outcome.reason]++;
    report->verdicts[sf_verdict_of(packet->outcome)]++;
    report->bytes += packet->length;
    if (sf_verdict_of(packet->outcome) == SF_FORWARD)
        report->forwarded_bytes += packet->length;
    if (packet->outcome.reason == SF_REASON_RPF)
        report->rpf_dropped_by_port[packet->port]++;
    for (unsigned i = 0; i < departure->copy_count; i++) {
        const struct sf_departure_copy *copy = &departure->copies[i];
        report->sent[copy->port].packets++;
        report->sent[copy->port].bytes += copy->length;
        report->hairpinned += copy->port == packet->port;
    }
}

static bool record(struct sf_census *census, const struct sf_departure *departure,
                   struct sf_error *error)
{
    const struct sf_replay_packet *packet = departure->packet;
    const struct note *note = &census->notes[census->taken++ % MOST_IN_FLIGHT];
    count_outcome(census->report, departure);
    if (census->egress)
        sf_egress_send(census->egress, departure, note->flow, note->due_ns, note->due_ns);
    for (unsigned i = 0; note->number != census->taken && i < RENUMBERED; i++)
        if (census->renumbered[i].position == census->taken)
            *census->renumbered[i].number = note->number;

    struct sf_verdict_row row = {note->number, note->destination,
                                 .verdict = sf_verdict_of(packet->outcome)};
    if (row.verdict != SF_FORWARD && row.destination.family) {
        struct sf_prefix host = {row.destination, sf_family_bits(row.destination.family)};
        sf_busiest_add(&census->dropped, &host, packet->outcome.reason, packet->length);
    }
    bool routed = was_routed(packet->outcome, &row.destination);
    if (routed)
        census->unmatched[census->unmatched_count++] =
            (struct unmatched){packet->length, packet->port, row.destination};

    struct sf_rig *rig = census->rig;
    struct sf_outputs *outputs = rig->plan.outputs;
    if (!outputs)
        return true;
    if (routed && sf_outputs_need_prefixes(outputs))
        row.prefix = match(rig->router, packet->port, &row.destination).prefix;
    return sf_outputs_write(outputs, row, rig->feeder, departure, &census->report->differences,
                            error);
}

static bool collect(struct sf_census *census, struct sf_error *error)
{
    struct sf_departure departure;
    sf_feeder_look(census->rig->feeder);
    for (unsigned i = 0; i < PACKETS_A_STEP && sf_feeder_take(census->rig->feeder, &departure); i++)
        if (!record(census, &departure, error))
            return false;
    return true;
}

bool sf_census_consult(struct sf_census *census)
{
    for (unsigned long began = sf_step_begin(); census->matched_count < census->unmatched_count;) {
        const struct unmatched *packet = &census->unmatched[census->matched_count++];
        struct sf_match found = match(census->rig->router, packet->port, &packet->destination);
        if (found.route)
            sf_busiest_add(&census->prefixes, &found.prefix, found.vrf->number, packet->length);
        if (census->matched_count % MATCHES_A_LOOK_AT_THE_CLOCK == 0 && !sf_step_has_time(began))
            return false;
    }
    census->matched_count = census->unmatched_count = 0;
    return true;
}

static bool finish(struct sf_census *census, struct sf_error *error)
{
    struct sf_report *report = census->report;
    report->prefixes = sf_busiest_list(&census->prefixes);
    report->dropped = sf_busiest_list(&census->dropped);
    report->outbound = census->rig->source.at.outbound;
    if (census->egress)
        sf_egress_report(census->egress, report);
    struct sf_outputs *outputs = census->rig->plan.outputs;
    return !outputs || sf_outputs_end(outputs, &report->differences, error);
}

enum sf_replay_status sf_census_step(struct sf_census *census, struct sf_error *error)
{
    struct sf_rig *rig = census->rig;
    bool is_empty = census->taken == rig->put;
    bool has_stopped = is_empty && (rig->source_ended || must_stop_for_updates(census));
    if (census->unmatched_count > (has_stopped ? 0 : MOST_UNMATCHED - PACKETS_A_STEP))
        return SF_REPLAY_NEEDS_ROUTER;
    if (is_empty && rig->source_ended)
        return finish(census, error) ? SF_REPLAY_DONE : SF_REPLAY_FAILED;

    uint64_t work_before = rig->put + census->taken, applied = 0;
    uint64_t churned_ns = rig->churned_ns + sf_now_ns() - census->began_ns;
    if ((has_stopped &&
         !sf_updates_catch_up(rig->plan.updates, share_put(census), &applied, error)) ||
        !feed(census, error) ||
        (rig->plan.churn && !sf_churn_catch_up(rig->plan.churn, churned_ns, &applied, error)) ||
        !collect(census, error))
        return SF_REPLAY_FAILED;
    return rig->put + census->taken > work_before ? SF_REPLAY_BUSY : SF_REPLAY_WAITING;
}
