/* The search for the highest rate that meets the budget: halving an interval, as in RFC 2544, 26.1.
 */
#ifndef SF_CONTROL_REPLAY_SEARCH_H
#define SF_CONTROL_REPLAY_SEARCH_H

#include <stdint.h>

#define SF_MOST_TRIALS 20

/* All zeros, but for the first two, is a search that has not begun. */
struct sf_search {
    uint64_t packets; /* of all a trial's passes */
    uint64_t ceiling; /* of workers that never wait for a packet, or of the fullest port */
    bool ceiling_is_a_ports;
    uint64_t best; /* the highest rate that passed, or 0 */
    uint64_t lowest_failure;
    uint64_t in_doubt; /* a rate that is to be tried again, or 0 */
    unsigned repeats;
    unsigned count;
    struct sf_trial_result {
        uint64_t rate;
        bool passed;
        const char *verdict;
        bool feed_fell_behind, port_overloaded;
        uint64_t lost;
        uint64_t wall_max_ns;
        uint64_t p50_ns, p99_ns, p99_99_ns, max_ns; /* with stalls aside */
    } trials[SF_MOST_TRIALS];
};

/* The rate to try next, or 0 if the search is over. */
uint64_t sf_search_next(const struct sf_search *search);

void sf_search_add(struct sf_search *search, const struct sf_trial_result *trial);

#endif
