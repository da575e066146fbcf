/* Collects one reply. A long one overflows into a scratch file, so that a client who does not read
 * its route table costs no memory. */
#ifndef SF_SPOOL_H
#define SF_SPOOL_H

#include <event2/buffer.h>
#include <stdio.h>

#include "control/base/error.h"

struct sf_spool {
    FILE *file; /* print the reply here */
    struct evbuffer *head;
    int overflow; /* -1 while there is none */
    size_t overflow_size;
    bool failed;
    struct sf_error error;
};

/* False without memory. The spool may not be moved, and is closed even after a failure. */
bool sf_spool_open(struct sf_spool *spool);
void sf_spool_close(struct sf_spool *spool);

/* Each leaves the spool empty. If the reply is not whole, `to` gets none of it. */
bool sf_spool_deliver(struct sf_spool *spool, struct evbuffer *to, struct sf_error *error);
void sf_spool_discard(struct sf_spool *spool);

#endif
