/* A file that a thread of its own writes, syncs and closes, any of which can take seconds.
 *
 * Threads: the control thread. Cost: no call waits for the disk, except sf_scribe_wait. */
#ifndef SF_CONTROL_JOBS_SCRIBE_H
#define SF_CONTROL_JOBS_SCRIBE_H

#include "control/jobs/job.h"

struct sf_scribe;

/* Takes `fd` over, even on failure. The jobs' bell is rung after each errand, and on catching up.
 */
struct sf_scribe *sf_scribe_start(int fd, const struct sf_jobs *jobs, struct sf_error *error);

/* Copies the bytes, to be written in order. False without memory, which fails the scribe too. The
 * thread is woken only by a good amount, or by a question about its progress. */
bool sf_scribe_write(struct sf_scribe *scribe, const void *bytes, size_t size);

/* Has `errand` run on the scribe's thread, once all that was given so far is written, unless that
 * fails. It returns 0 or an errno. There is one at a time, and until it is over it owns `context`.
 */
void sf_scribe_call(struct sf_scribe *scribe, int (*errand)(int fd, void *context), void *context);

/* As sf_scribe_progress, but waits only for the errand, whatever has been given since. */
enum sf_progress sf_scribe_errand_progress(struct sf_scribe *scribe);

/* Whether so much is still unwritten that its giver should wait. */
bool sf_scribe_is_behind(struct sf_scribe *scribe);

/* SF_WAITING until it has caught up. Then SF_DONE, or for ever SF_FAILED, which sets errno. */
enum sf_progress sf_scribe_progress(struct sf_scribe *scribe);

/* Sleeps until it has caught up. */
void sf_scribe_wait(struct sf_scribe *scribe);

/* Good until the scribe is closed. */
int sf_scribe_fd(const struct sf_scribe *scribe);

/* Drops what is unwritten. No errand may be under way. `scribe` may be NULL. */
void sf_scribe_close(struct sf_scribe *scribe);

#endif
