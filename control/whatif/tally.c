#include "control/whatif/tally.h"

#include <stdlib.h>

#include "control/route_files/address.h"
#include "control/whatif/number.h"

#define FIRST_ROOM 64

#define ORDER(a, b) (((a) > (b)) - ((a) < (b)))

static void add_amount(struct sf_amount *sum, const struct sf_amount *more)
{
    sum->packets += more->packets;
    sum->bytes += more->bytes;
    sum->mroutes += more->mroutes;
    sum->ipv4 += more->ipv4;
    sum->ipv6 += more->ipv6;
}

int sf_amount_compare(const struct sf_amount *a, const struct sf_amount *b)
{
    int result = ORDER(b->packets, a->packets);
    result = result ? result : ORDER(b->bytes, a->bytes);
    result = result ? result : ORDER(b->mroutes, a->mroutes);
    result = result ? result : ORDER(b->ipv4, a->ipv4);
    return result ? result : ORDER(b->ipv6, a->ipv6);
}

/* By all but the amount. */
static int compare_keys(const void *left, const void *right)
{
    const struct sf_difference *a = left, *b = right;
    int result = ORDER(a->shift, b->shift);
    result = result || a->vrf == b->vrf ? result : strcmp(a->vrf, b->vrf);
    result = result ? result : sf_address_compare(&a->destination, &b->destination);
    result = result ? result : sf_address_compare(&a->source, &b->source);
    result = result ? result : memcmp(a->lengths, b->lengths, sizeof(a->lengths));
    result = result ? result : sf_fate_compare(a->fates[SF_BEFORE], b->fates[SF_BEFORE]);
    return result ? result : sf_fate_compare(a->fates[SF_AFTER], b->fates[SF_AFTER]);
}

static int compare_harm(const void *left, const void *right)
{
    const struct sf_difference *a = left, *b = right;
    int result = ORDER(a->shift, b->shift);
    result = result ? result : sf_amount_compare(&a->amount, &b->amount);
    return result ? result : compare_keys(a, b);
}

static bool append(struct sf_differences *list, const struct sf_difference *difference)
{
    if (list->count == list->room) {
        size_t room = list->room ? 2 * list->room : FIRST_ROOM;
        struct sf_difference *rows = reallocarray(list->rows, room, sizeof(*rows));
        if (!rows)
            return false;
        list->rows = rows;
        list->room = room;
    }
    list->rows[list->count++] = *difference;
    return true;
}

static void merge(struct sf_differences *list)
{
    if (list->count == 0)
        return;
    qsort(list->rows, list->count, sizeof(*list->rows), compare_keys);
    struct sf_difference *kept = list->rows;
    for (const struct sf_difference *row = kept + 1; row < list->rows + list->count; row++) {
        if (compare_keys(kept, row) == 0)
            add_amount(&kept->amount, &row->amount);
        else
            *++kept = *row;
    }
    list->sorted = list->count = kept + 1 - list->rows;
}

/* New rows wait unsorted, until they are as many as the sorted ones. */
static bool sum_up(struct sf_differences *list, const struct sf_difference *difference)
{
    struct sf_difference *row =
        list->sorted ? bsearch(difference, list->rows, list->sorted, sizeof(*row), compare_keys)
                     : NULL;
    if (row) {
        add_amount(&row->amount, &difference->amount);
        return true;
    }
    if (!append(list, difference))
        return false;
    if (list->count > 2 * list->sorted)
        merge(list);
    return true;
}

bool sf_tally_count(struct sf_tally *tally, const struct sf_difference *difference)
{
    add_amount(&tally->totals[difference->shift], &difference->amount);
    const struct sf_fate *const *fates = difference->fates;
    struct sf_difference by_ports = {difference->shift,
                                     {fates[SF_BEFORE]->ports, fates[SF_AFTER]->ports},
                                     .amount = difference->amount};
    return sum_up(&tally->by_ports, &by_ports);
}

struct sf_prefix sf_difference_prefix(const struct sf_difference *difference)
{
    unsigned longest = 0;
    for (unsigned side = 0; side < SF_SIDES; side++)
        if (difference->lengths[side] != SF_NO_MATCH)
            longest = RTE_MAX(longest, (unsigned)difference->lengths[side]);
    return sf_prefix_of(&difference->destination, longest);
}

/* So that a range ends only where a prefix that bears on it does. */
static bool continues(const struct sf_difference *range, const struct sf_difference *next)
{
    struct sf_prefix prefix = sf_difference_prefix(range);
    return range->vrf == next->vrf && sf_prefix_contains(&prefix, &next->destination) &&
           sf_number_of(&range->last) + 1 == sf_number_of(&next->destination) &&
           memcmp(range->lengths, next->lengths, sizeof(next->lengths)) == 0 &&
           range->fates[SF_BEFORE] == next->fates[SF_BEFORE] &&
           range->fates[SF_AFTER] == next->fates[SF_AFTER];
}

bool sf_tally_list(struct sf_tally *tally, const struct sf_difference *difference)
{
    if (difference->subject != SF_A_RANGE)
        return sum_up(difference->subject == SF_A_STREAM ? &tally->streams : &tally->by_prefix,
                      difference);
    struct sf_differences *ranges = &tally->ranges;
    if (ranges->count == 0 || !continues(&ranges->rows[ranges->count - 1], difference))
        return append(ranges, difference);
    struct sf_difference *last = &ranges->rows[ranges->count - 1];
    last->last = difference->last;
    add_amount(&last->amount, &difference->amount);
    return true;
}

static void rank(struct sf_differences *list)
{
    merge(list);
    if (list->count > 0)
        qsort(list->rows, list->count, sizeof(*list->rows), compare_harm);
    list->sorted = 0;
}

void sf_tally_finish(struct sf_tally *tally)
{
    rank(&tally->by_ports);
    rank(&tally->by_prefix);
    rank(&tally->streams);
}

void sf_tally_clear(struct sf_tally *tally)
{
    free(tally->by_ports.rows);
    free(tally->by_prefix.rows);
    free(tally->ranges.rows);
    free(tally->streams.rows);
    *tally = (struct sf_tally){};
}
