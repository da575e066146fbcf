/* Linux's facts and routes, listed on a thread of its own: that costs Linux about as
 * much as taking them costs us, and may wait seconds for one of its locks.
 *
 * Threads: the control thread. Cost: never waits. */
#ifndef SF_CONTROL_HOST_DUMP_H
#define SF_CONTROL_HOST_DUMP_H

#include "control/host/model.h"
#include "control/jobs/job.h"
#include "tables/prefix.h"

struct sf_dump_subject {
    uint32_t table;
    enum sf_family family;  /* SF_NO_FAMILY: no routes, but facts */
    enum sf_fact_kind kind; /* of those */
};

struct sf_dumped {
    struct sf_dump_subject subject; /* an old kernel sends other tables' routes too */
    const struct nlmsghdr *message; /* good until the next call */
    bool ends_datagram;
};

struct sf_dump;

/* Lists the objects, whether or not they are the first subject, and then each subject. */
struct sf_dump *sf_dump_start(struct sf_jobs *jobs, const struct sf_dump_subject *subjects,
                              size_t count, struct sf_error *error);

/* SF_WORKING comes with a message. */
enum sf_progress sf_dump_next(struct sf_dump *dump, struct sf_dumped *dumped,
                              struct sf_error *error);

/* At any point. `dump` may be NULL. */
void sf_dump_close(struct sf_dump *dump);

#endif
