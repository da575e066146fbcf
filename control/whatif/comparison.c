#include "control/whatif/comparison.h"

#include <stdlib.h>

#include "control/router/match.h"
#include "control/whatif/failure.h"
#include "control/whatif/number.h"

#define MOST_HELD 131072

static void plan_failures(struct sf_comparison *comparison)
{
    const struct sf_port_list *ports = &comparison->sides[SF_BEFORE].router->ports.list;
    const struct sf_interface *link, *port;
    TAILQ_FOREACH(link, ports, in_list) {
        struct sf_scenario *scenario = &comparison->scenarios[comparison->scenario_count++];
        scenario->link = link->request.name;
        TAILQ_FOREACH(port, ports, in_list)
            if (sf_is_on_link(port, scenario->link))
                scenario->links |= sf_link_bit(port->number);
    }
}

struct sf_comparison *sf_comparison_create(struct sf_router *const routers[SF_SIDES],
                                           bool fails_each, bool repair_checksums)
{
    struct sf_comparison *comparison =
        aligned_alloc(alignof(struct sf_comparison), sizeof(*comparison));
    if (!comparison)
        return NULL;
    memset(comparison, 0, sizeof(*comparison));
    for (unsigned which = 0; which < SF_SIDES; which++) {
        struct sf_side *side = &comparison->sides[which];
        side->router = routers[which];
        side->which = which;
        side->fates = &comparison->fates;
        side->repair_checksums = repair_checksums;
    }
    comparison->fails_each = fails_each;
    comparison->scenarios = calloc(fails_each ? SF_MAX_PORTS : 1, sizeof(struct sf_scenario));
    comparison->questions = calloc(MOST_HELD, sizeof(struct sf_question));
    comparison->answers_before = calloc(MOST_HELD, sizeof(struct sf_answer));
    if (!comparison->scenarios || !comparison->questions || !comparison->answers_before) {
        sf_comparison_destroy(comparison);
        return NULL;
    }
    if (fails_each)
        plan_failures(comparison);
    else
        comparison->scenario_count = 1;
    return comparison;
}

void sf_comparison_destroy(struct sf_comparison *comparison)
{
    if (!comparison)
        return;
    for (unsigned i = 0; i < comparison->scenario_count; i++)
        sf_tally_clear(&comparison->scenarios[i].tally);
    sf_fates_clear(&comparison->fates);
    free(comparison->scenarios);
    free(comparison->questions);
    free(comparison->answers_before);
    free(comparison);
}

static struct sf_amount amount_of(const struct sf_question *question)
{
    if (question->subject == SF_A_PACKET)
        return (struct sf_amount){.packets = 1, .bytes = question->length};
    if (question->subject == SF_A_STREAM)
        return (struct sf_amount){.mroutes = 1};
    sf_number others = sf_number_of(&question->last) - sf_number_of(&question->destination);
    if (question->destination.family == SF_IPV4)
        return (struct sf_amount){.ipv4 = others + 1};
    return (struct sf_amount){.ipv6 = (sf_address_count)others + 1};
}

static const struct sf_vrf *vrf_of(const struct sf_side *side, const struct sf_question *question)
{
    return side->router->vrfs.by_number[question->vrf[side->which]];
}

static uint8_t matched_length(const struct sf_side *side, const struct sf_question *question)
{
    if (question->ingress[side->which] == SF_NO_INGRESS)
        return SF_NO_MATCH;
    struct sf_match match =
        sf_router_match(side->router, vrf_of(side, question), &question->destination);
    return match.route ? match.prefix.length : SF_NO_MATCH;
}

/* Fills in what the traffic is for. */
static void describe(const struct sf_comparison *comparison, const struct sf_question *question,
                     struct sf_difference *difference)
{
    const struct sf_side *sides = comparison->sides;
    difference->vrf = vrf_of(&sides[SF_BEFORE], question)->name;
    difference->destination = question->destination;
    if (*difference->fates[SF_BEFORE]->iif || *difference->fates[SF_AFTER]->iif) {
        difference->subject = SF_A_STREAM;
        if (!question->has_any_source)
            difference->source = question->source;
        difference->lengths[SF_BEFORE] = difference->lengths[SF_AFTER] = SF_NO_MATCH;
        return;
    }
    difference->subject = question->subject;
    for (unsigned which = 0; which < SF_SIDES; which++)
        difference->lengths[which] = matched_length(&sides[which], question);
    if (question->subject == SF_A_RANGE)
        difference->last = question->last;
    else
        difference->destination = sf_difference_prefix(difference).address;
}

static bool judge_burst(struct sf_comparison *comparison, struct sf_scenario *scenario,
                        const struct sf_question *const *questions, unsigned count)
{
    struct sf_answer answers[SF_BURST_SIZE];
    if (!sf_side_answer(&comparison->sides[SF_AFTER], questions, count, answers))
        return false;
    for (unsigned i = 0; i < count; i++) {
        const struct sf_fate *before =
            comparison->answers_before[questions[i] - comparison->questions].fate;
        enum sf_shift shift = sf_shift_between(before, answers[i].fate);
        if (shift == SF_UNCHANGED)
            continue;
        struct sf_difference difference = {
            shift, {before, answers[i].fate}, .amount = amount_of(questions[i])};
        if (!sf_tally_count(&scenario->tally, &difference))
            return false;
        if (scenario->link)
            continue;
        describe(comparison, questions[i], &difference);
        if (!sf_tally_list(&scenario->tally, &difference))
            return false;
    }
    return true;
}

/* Gathers a burst of the questions that the scenario may bear on, from `next` on. */
static unsigned gather(const struct sf_comparison *comparison, const struct sf_scenario *scenario,
                       unsigned *next, const struct sf_question *burst[SF_BURST_SIZE])
{
    unsigned count = 0;
    for (; *next < comparison->held && count < SF_BURST_SIZE; ++*next)
        if (!scenario->link || comparison->answers_before[*next].links & scenario->links)
            burst[count++] = &comparison->questions[*next];
    return count;
}

static bool judge(struct sf_comparison *comparison, struct sf_scenario *scenario)
{
    struct sf_router *router = comparison->sides[SF_AFTER].router;
    const struct sf_question *burst[SF_BURST_SIZE];
    unsigned next = 0, count = gather(comparison, scenario, &next, burst);
    bool cuts = scenario->link && count > 0;
    if (cuts)
        sf_set_link(router, scenario->link, false);
    while (count > 0 && judge_burst(comparison, scenario, burst, count))
        count = gather(comparison, scenario, &next, burst);
    if (cuts)
        sf_set_link(router, scenario->link, true);
    return count == 0;
}

static bool ask_before(struct sf_comparison *comparison)
{
    const struct sf_question *burst[SF_BURST_SIZE];
    for (unsigned next = 0; next < comparison->held;) {
        struct sf_answer *answers = &comparison->answers_before[next];
        unsigned count = gather(comparison, &(struct sf_scenario){}, &next, burst);
        if (!sf_side_answer(&comparison->sides[SF_BEFORE], burst, count, answers))
            return false;
        for (unsigned i = 0; i < count; i++) {
            if (burst[i]->subject != SF_A_PACKET)
                continue;
            comparison->packets++;
            comparison->bytes += burst[i]->length;
            comparison->reasons_before[answers[i].fate->reason]++;
        }
    }
    return true;
}

bool sf_comparison_flush(struct sf_comparison *comparison, struct sf_error *error)
{
    bool asked = ask_before(comparison);
    for (unsigned i = 0; asked && i < comparison->scenario_count; i++)
        asked = judge(comparison, &comparison->scenarios[i]);
    comparison->held = 0;
    return asked || sf_fail_memory(error);
}

bool sf_comparison_ask(struct sf_comparison *comparison, const struct sf_question *question,
                       struct sf_error *error)
{
    comparison->questions[comparison->held++] = *question;
    return comparison->held < MOST_HELD || sf_comparison_flush(comparison, error);
}

static int compare_harm(const void *left, const void *right)
{
    const struct sf_scenario *a = left, *b = right;
    int result = sf_amount_compare(&a->tally.totals[SF_LOST], &b->tally.totals[SF_LOST]);
    if (result == 0)
        result = sf_amount_compare(&a->tally.totals[SF_MOVED], &b->tally.totals[SF_MOVED]);
    return result ? result : strverscmp(a->link, b->link);
}

bool sf_comparison_finish(struct sf_comparison *comparison, struct sf_error *error)
{
    if (!sf_comparison_flush(comparison, error))
        return false;
    for (unsigned i = 0; i < comparison->scenario_count; i++)
        sf_tally_finish(&comparison->scenarios[i].tally);
    if (comparison->fails_each)
        qsort(comparison->scenarios, comparison->scenario_count, sizeof(struct sf_scenario),
              compare_harm);
    return true;
}

bool sf_comparison_has_loss(const struct sf_comparison *comparison)
{
    return comparison->scenario_count > 0 &&
           !sf_amount_is_nothing(&comparison->scenarios[0].tally.totals[SF_LOST]);
}
