/* A replay's own looks at the MFIB. In a daemon they are made while the control thread changes it,
 * so the replay's thread is then a reader, as a worker is.
 *
 * Threads: the one that steps the replay. Cost: a fence. */
#ifndef SF_CONTROL_REPLAY_STREAMS_H
#define SF_CONTROL_REPLAY_STREAMS_H

#include <rte_rcu_qsbr.h>

#include "dataplane/engine.h"
#include "dataplane/replay_queue.h"

/* Between these two, the thread must neither block nor change a table. */
static inline void sf_streams_enter(const struct sf_engine *engine)
{
    rte_rcu_qsbr_thread_online(engine->readers, SF_REPLAY_READER);
}

static inline void sf_streams_leave(const struct sf_engine *engine)
{
    rte_rcu_qsbr_thread_offline(engine->readers, SF_REPLAY_READER);
}

#endif
