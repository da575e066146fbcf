/* The second stage: puts each column of packets through the rules. Bytes past a packet's end are
 * read with the rest, but a rule about its length always refuses it first. */
#ifndef SF_CHECK_H
#define SF_CHECK_H

#include "dataplane/stages/ipv4_rules.h"
#include "dataplane/stages/ipv6_rules.h"
#include "dataplane/stages/link_rules.h"

static inline struct sf_trial sf_open_trial(const struct sf_burst *burst,
                                            const struct sf_findings *found, size_t start)
{
    void *const *headers = found->headers + start;
    struct sf_columns head = sf_read_columns(headers, -4), rest = sf_read_columns(headers, 12);
    return (struct sf_trial){
        .type = head.words[0] >> 16,
        .words = {head.words[1], head.words[2], head.words[3], rest.words[0], rest.words[1],
                  rest.words[2], rest.words[3]},
        .headers = headers,
        .open = sf_first_lanes(burst->count - start),
    };
}

static inline void sf_close_trial(const struct sf_trial *trial, sf_lanes ipv4,
                                  struct sf_burst *burst, struct sf_findings *found, size_t start)
{
    sf_column_store(burst->fates + start, trial->fates);
    sf_column_store(found->readable + start, trial->readable);
    sf_column_store(found->needs + start,
                    sf_choose(trial->held_back, sf_all(SF_HELD_BACK), trial->length));
    sf_column_store(found->aged_words + start,
                    sf_choose(ipv4, sf_age_ipv4(trial->words[SF_IPV4_AGED_WORD]),
                              sf_age_ipv6(trial->words[SF_IPV6_AGED_WORD])));
    sf_column_store(found->aged_offsets + start,
                    sf_choose(ipv4, sf_all(4 * SF_IPV4_AGED_WORD), sf_all(4 * SF_IPV6_AGED_WORD)));
    sf_column_store(found->destinations + start, sf_swap_bytes(trial->words[4]));
    found->ipv4 |= sf_bits_of(trial->open & ipv4) << start;
    found->ipv6 |= sf_bits_of(trial->open & ~ipv4) << start;
}

static inline void sf_check(const struct sf_forwarding *forwarding, struct sf_burst *burst,
                            struct sf_findings *found)
{
    const struct sf_device *device = burst->device;
    found->ipv4 = found->ipv6 = 0;
    for (size_t start = 0; start < burst->count; start += SF_LANES) {
        struct sf_trial trial = sf_open_trial(burst, found, start);
        struct sf_link_header link = sf_read_link(&trial, burst, found, start);
        if (device)
            sf_column_store(burst->ingress + start,
                            sf_check_arrival(&trial, forwarding, device, link));
        sf_check_type(&trial, device != NULL);

        sf_lanes ipv4 = sf_is(trial.type, SF_TYPE_IPV4);
        if (sf_trial_has(&trial, ipv4))
            sf_check_ipv4(&trial, ipv4, burst->repair_checksums);
        if (sf_trial_has(&trial, ~ipv4))
            sf_check_ipv6(&trial, ~ipv4, device != NULL);
        sf_close_trial(&trial, ipv4, burst, found, start);
    }
}

#endif
