/* Collects one reply. A long one overflows into a scratch file, so that a client who does not read
 * its route table costs no memory. */
#ifndef SF_CONTROL_SOCKET_SPOOL_H
#define SF_CONTROL_SOCKET_SPOOL_H

#include <event2/buffer.h>
#include <stdio.h>

#include "control/socket/scratch_file.h"

struct sf_spool {
    FILE *file; /* print the reply here */
    struct evbuffer *reply;
    struct sf_work_queue *queue;
    struct sf_writer *overflow; /* NULL while there is none */
    size_t overflow_size;
    bool out_of_memory;
    bool gave_file; /* a finished reply had an overflow; for the caller to clear */
};

/* False without memory. The spool may not be moved, and is closed even after a failure. */
bool sf_spool_open(struct sf_spool *spool, struct sf_work_queue *queue);
void sf_spool_close(struct sf_spool *spool);

/* Whether printing should wait for the disk. */
bool sf_spool_is_behind(const struct sf_spool *spool);

/* When all is printed. Once it is done, `reply` is whole, and is the caller's to empty. */
enum sf_progress sf_spool_finish(struct sf_spool *spool, struct sf_error *error);

void sf_spool_discard(struct sf_spool *spool);

#endif
