/* The packets of a pcapng whose interfaces or sections differ, which libpcap refuses.
 *
 * Threads: one at a time for each reader. Cost: linear time, fixed memory. */
#ifndef SF_CONTROL_INPUT_PCAPNG_H
#define SF_CONTROL_INPUT_PCAPNG_H

#include "control/input/input.h"
#include "control/input/link.h"

struct sf_pcapng;

/* `input` is at the start of the file, and must outlive the reader. */
struct sf_pcapng *sf_pcapng_open(struct sf_input *input, struct sf_error *error);

/* Returns 1 with a frame as it was captured and its link, 0 at the true end, or -1. The caller
 * adds the place to the error. */
int sf_pcapng_read(struct sf_pcapng *reader, struct sf_frame *frame, const struct sf_link **link,
                   struct sf_error *error);

void sf_pcapng_close(struct sf_pcapng *reader);

#endif
