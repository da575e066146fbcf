/* The records of a pcapng. libpcap refuses one whose interfaces or sections differ, and hides its
 * options and the blocks that are not packets.
 *
 * Threads: one at a time for each reader. Cost: linear time, fixed memory. */
#ifndef SF_CONTROL_INPUT_PCAPNG_H
#define SF_CONTROL_INPUT_PCAPNG_H

#include "control/input/input.h"
#include "control/input/link.h"

struct sf_pcapng;

/* What a file says about a frame. */
struct sf_record {
    const struct sf_link *link; /* NULL if it is no packet, though Wireshark gives it a number */
    uint32_t fcs_size;
    bool is_outbound;
    const char *port; /* its interface's name, if `sunflowerctl capture` wrote it; or NULL */
};

/* `input` is at the start of the file, and must outlive the reader. */
struct sf_pcapng *sf_pcapng_open(struct sf_input *input, struct sf_error *error);

/* Returns 1 with a record and, if it has a link, its frame as captured; 0 at the true end; or -1.
 * The caller adds the place to the error. */
int sf_pcapng_read(struct sf_pcapng *reader, struct sf_frame *frame, struct sf_record *record,
                   struct sf_error *error);

void sf_pcapng_close(struct sf_pcapng *reader);

#endif
