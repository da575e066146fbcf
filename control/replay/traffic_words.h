/* What became of the packets, in sentences, for the terminal and the page alike. Each is empty
 * where there is nothing to say, and none needs escaping. */
#ifndef SF_CONTROL_REPLAY_TRAFFIC_WORDS_H
#define SF_CONTROL_REPLAY_TRAFFIC_WORDS_H

#include "control/replay/wording.h"

/* "3 of 10 packets (30%) were not forwarded:", and for each verdict "martian 3: rpf 2, ...". */
struct sf_sentences sf_not_forwarded_words(const struct sf_report *report);
struct sf_sentences sf_drop_words(const struct sf_report *report, enum sf_verdict verdict);

/* That many packets are IP inside something else, or that --decap took it off. */
struct sf_sentences sf_encapsulated_words(const struct sf_report *report);
struct sf_sentences sf_decapsulated_words(const struct sf_report *report);

struct sf_sentences sf_outbound_words(const struct sf_report *report);
struct sf_sentences sf_differences_words(const struct sf_report *report);

/* "1,000 packets, 82,000 bytes", after "at least" if some may have gone uncounted. */
struct sf_sentences sf_busiest_count_words(const struct sf_busiest_entry *entry);

/* "192.0.2.0/24", and its VRF unless that is the default. */
struct sf_sentences sf_busiest_prefix_words(const struct sf_report *report,
                                            const struct sf_busiest_entry *entry);

/* "97.2% of 10 Gbit/s" and "1.2 µs (1,500 bytes)"; and on what the figures rest. */
struct sf_sentences sf_link_load_words(const struct sf_link_report *link);
struct sf_sentences sf_link_queue_words(const struct sf_link_report *link);
struct sf_sentences sf_links_basis_words(const struct sf_report *report);

/* The inputs' names, which do need escaping. */
struct sf_sentences sf_inputs_words(const struct sf_report *report);

#endif
