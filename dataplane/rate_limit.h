/* A token bucket in one word (the generic cell rate algorithm). Threads: one. */
#ifndef SF_RATE_LIMIT_H
#define SF_RATE_LIMIT_H

#include <stdbool.h>

#include "dataplane/clock.h"

struct sf_rate {
    uint32_t per_second;
    uint32_t burst;
};

/* `full_at_ns` is when the bucket will be full again. It starts at 0. */
static inline bool sf_rate_allows(uint64_t *full_at_ns, struct sf_rate rate, uint64_t now_ns)
{
    uint64_t interval = (uint32_t)SF_NS_PER_SECOND / rate.per_second;
    uint64_t from = *full_at_ns > now_ns ? *full_at_ns : now_ns;
    if (from - now_ns >= interval * rate.burst)
        return false;
    *full_at_ns = from + interval;
    return true;
}

#endif
