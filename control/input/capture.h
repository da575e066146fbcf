/* The packets of a capture, as Ethernet frames whatever the link type: without an FCS, and with the
 * length that segmentation offload left out of an IPv4 header. Of a router's own capture, which has
 * a forwarded packet twice, only what came in is read.
 *
 * Threads: one at a time for each capture. Cost: linear time, fixed memory. */
#ifndef SF_CONTROL_INPUT_CAPTURE_H
#define SF_CONTROL_INPUT_CAPTURE_H

#include "control/base/error.h"
#include "control/input/decap.h"

struct sf_capture;

/* What is known of the frame that was read last. */
struct sf_frame_origin {
    uint64_t number;   /* as in Wireshark; at the end, that of the file's last record */
    uint64_t outbound; /* the copies that were left out before it */
    const char *port;  /* by which it came into the router that captured it, or NULL */
    enum sf_encapsulation removed;
};

/* "-" is stdin. A pipe is copied to a scratch file, so that it too can be rewound. */
struct sf_capture *sf_capture_open(const char *path, struct sf_error *error);

/* Reads the seekable file `fd` from its start, through a descriptor of its own. */
struct sf_capture *sf_capture_from_fd(int fd, const char *name, struct sf_error *error);

/* From now on, each frame is replaced by the one inside it; see sf_decapsulate. */
void sf_capture_decapsulate(struct sf_capture *capture);

/* Returns 1 with a frame, 0 at the true end, or -1 with an error. */
int sf_capture_read(struct sf_capture *capture, struct sf_frame *frame, struct sf_error *error);

const struct sf_frame_origin *sf_capture_origin(const struct sf_capture *capture);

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
