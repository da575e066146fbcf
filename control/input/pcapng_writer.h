/* Writes the blocks of a pcapng stream of Ethernet frames, in this machine's byte order. Failures
 * are left in the stream's error flag.
 *
 * Threads: one at a time for each stream. Cost: linear in the block. */
#ifndef SF_CONTROL_INPUT_PCAPNG_WRITER_H
#define SF_CONTROL_INPUT_PCAPNG_WRITER_H

#include <stdio.h>

#include "control/input/capture.h"

/* Comes first. */
void sf_pcapng_write_section(FILE *out);

/* Interfaces are numbered from 0, in the order in which they are written. */
void sf_pcapng_write_interface(FILE *out, const char *name, uint32_t snap_length);

void sf_pcapng_write_packet(FILE *out, uint32_t interface, const struct sf_frame *frame,
                            bool is_outbound, const char *comment);

/* How many packets the whole capture lacks, as a statistic of interface 0. */
void sf_pcapng_write_losses(FILE *out, uint64_t time_ns, uint64_t lost);

#endif
