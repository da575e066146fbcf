/* A live router whose worker has stopped, so that a fuzzer can play the worker. Aborts if the
 * router sends a malformed packet or loses a buffer. */
#ifndef SF_CONTROL_SLOWPATH_TESTS_HARNESS_H
#define SF_CONTROL_SLOWPATH_TESTS_HARNESS_H

#include "control/slowpath/packet.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Has the MAC address 02:00:00:00:00:01, 192.0.2.1/24 and 2001:db8::1/64. */
const struct sf_interface *harness_port(void);

/* Takes the frame through the pipeline, as from that port or as from a capture, and the slow path.
 */
void harness_receive(const uint8_t *frame, size_t size, bool live);

/* Lets time pass until every neighbour has been forgotten. */
void harness_finish(void);

#endif
