/* A stream of records from a work queue, which may take any time to read, unpack and parse them.
 *
 * The two ends share nothing but a socket. So the producer is never far ahead, and a consumer that
 * has had enough need not wait for it: its next put fails. */
#ifndef SF_CONTROL_JOBS_FEED_H
#define SF_CONTROL_JOBS_FEED_H

#include "control/jobs/job.h"

#define SF_MAX_FEED_RECORD (80 * 1024)

struct sf_feed;
struct sf_feed_sender;

/* Runs on the feed's thread, and may touch nothing of the control thread's. It owns `source`. */
typedef bool sf_producer(void *source, struct sf_feed_sender *sender, struct sf_error *error);

/* Room for the next record, aligned as by malloc, to be filled at once. NULL if nobody listens. */
void *sf_feed_put(struct sf_feed_sender *sender, size_t size, struct sf_error *error);

/* Threads, from here on: the control thread. On failure, `source` is still the caller's. */
struct sf_feed *sf_feed_start(struct sf_jobs *jobs, sf_producer *produce, void *source,
                              struct sf_error *error);

/* SF_WORKING comes with a record, which may be written to until the next call. After the last,
 * SF_DONE or the producer's failure. */
enum sf_progress sf_feed_next(struct sf_feed *feed, void **record, struct sf_error *error);

/* `feed` may be NULL. */
void sf_feed_close(struct sf_feed *feed);

#endif
