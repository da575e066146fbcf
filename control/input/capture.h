/* The packets of a capture, as Ethernet frames whatever the link type, and with the length that
 * segmentation offload left out of an IPv4 header.
 *
 * Threads: one at a time for each capture. Cost: linear time, fixed memory. */
#ifndef SF_CONTROL_INPUT_CAPTURE_H
#define SF_CONTROL_INPUT_CAPTURE_H

#include <stdint.h>

#include "control/base/error.h"

#define SF_MAX_FRAME 262144 /* captured bytes: libpcap's own limit */

struct sf_frame {
    const uint8_t *data; /* valid until the next read */
    uint32_t captured;   /* bytes at `data` */
    uint32_t length;     /* on the wire; never less than `captured` */
    uint64_t time_ns;    /* since 1970 */
};

struct sf_capture;

/* "-" is stdin. A pipe is copied to a scratch file, so that it too can be rewound. */
struct sf_capture *sf_capture_open(const char *path, struct sf_error *error);

/* Reads the seekable file `fd` from its start, through a descriptor of its own. */
struct sf_capture *sf_capture_from_fd(int fd, const char *name, struct sf_error *error);

/* Returns 1 with a frame, 0 at the true end, or -1 with an error. */
int sf_capture_read(struct sf_capture *capture, struct sf_frame *frame, struct sf_error *error);

bool sf_capture_rewind(struct sf_capture *capture, struct sf_error *error);

/* The share of the file read so far, from 0 to 1. */
double sf_capture_progress(const struct sf_capture *capture);

const char *sf_capture_name(const struct sf_capture *capture);
void sf_capture_close(struct sf_capture *capture);

/* Writes an Ethernet pcap file with nanosecond timestamps. "-" is stdout. */
struct sf_capture_writer;
struct sf_capture_writer *sf_capture_create(const char *path, struct sf_error *error);
bool sf_capture_write(struct sf_capture_writer *writer, const struct sf_frame *frame,
                      struct sf_error *error);
/* Flushes and frees. False if any byte failed to reach the file. */
bool sf_capture_finish(struct sf_capture_writer *writer, struct sf_error *error);

#endif
