/* A file that a work queue opens, writes, syncs and closes, any of which can take seconds.
 *
 * Threads: the control thread. Cost: no call waits for the disk. */
#ifndef SF_CONTROL_JOBS_WRITER_H
#define SF_CONTROL_JOBS_WRITER_H

#include "control/jobs/work.h"

struct sf_writer;

/* Runs on the queue's thread, and owns `context` meanwhile. Returns 0, or an errno that fails the
 * writer. A writer's first call sets `*fd`. */
typedef int sf_file_call(int *fd, void *context);

/* NULL without memory. Close the writer before its queue. */
struct sf_writer *sf_writer_open(struct sf_work_queue *queue, sf_file_call *open, void *context);

/* Copies the bytes. They go to the queue once there are many, or with the next call or flush.
 * False without memory, which fails the writer too. */
bool sf_writer_write(struct sf_writer *writer, const void *bytes, size_t size);

/* Runs `call` once all that was given so far is written, unless the writer has failed. */
void sf_writer_call(struct sf_writer *writer, sf_file_call *call, void *context);

/* SF_WAITING until every call is over. Then SF_DONE, or for ever SF_FAILED, which sets errno. */
enum sf_progress sf_writer_call_progress(const struct sf_writer *writer);

/* The same, but it also waits until every byte is written. */
enum sf_progress sf_writer_flush(struct sf_writer *writer);

/* Whether so much is unwritten that the caller should wait before it writes more. */
bool sf_writer_is_behind(const struct sf_writer *writer);

/* After a flush that is over. -1 if the file could not be opened. */
int sf_writer_fd(const struct sf_writer *writer);

/* Drops the bytes that have not gone to the queue. `writer` may be NULL. Threads: any. */
void sf_writer_close(struct sf_writer *writer);

#endif
