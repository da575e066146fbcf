#include "control/replay/search.h"

/* The search ends when the answer is known to one part in this many. */
#define RESOLUTION 50
/* While nothing has passed, each trial is twice as long as the last. */
#define LONGEST_HOPELESS_TRIAL_SECONDS 4
/* A rate that fails with no loss may have met a noisy second, which would cap the whole search. So
 * this many such rates get a second trial. */
#define MOST_REPEATS 3

/* So that a rate reads as one that was chosen. */
static uint64_t three_digits(uint64_t rate)
{
    uint64_t unit = 1;
    while (rate / unit >= 1000)
        unit *= 10;
    return rate / unit * unit;
}

uint64_t sf_search_next(const struct sf_search *search)
{
    if (search->count == SF_MOST_TRIALS)
        return 0;
    if (search->in_doubt)
        return search->in_doubt;
    /* A light load comes first, to show what latency starts from. */
    if (search->count == 0)
        return three_digits(search->ceiling / 4 + 1);

    uint64_t too_high = search->lowest_failure ? search->lowest_failure : search->ceiling;
    if (too_high <= search->best + 1 + search->best / RESOLUTION)
        return 0;
    uint64_t rate = three_digits((search->best + too_high) / 2);
    bool hopeless = search->best == 0 && rate < search->ceiling / 16 &&
                    search->packets > rate * LONGEST_HOPELESS_TRIAL_SECONDS;
    return hopeless || rate == search->best ? 0 : rate;
}

void sf_search_add(struct sf_search *search, const struct sf_trial_result *trial)
{
    search->trials[search->count++] = *trial;
    bool doubtful = !trial->passed && trial->lost == 0 && !trial->feed_fell_behind &&
                    !trial->port_overloaded && !search->in_doubt && search->repeats < MOST_REPEATS;
    search->in_doubt = doubtful ? trial->rate : 0;
    search->repeats += doubtful;
    if (!doubtful)
        *(trial->passed ? &search->best : &search->lowest_failure) = trial->rate;
}
