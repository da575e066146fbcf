#include "control/router/bound.h"

#include <rte_common.h>

/* The two parts have a maximum each, since one packet's may fall in different seconds. */
static struct sf_bound worse_of(struct sf_bound a, struct sf_bound b)
{
    return (struct sf_bound){RTE_MAX(a.worker_ns, b.worker_ns), RTE_MAX(a.relay_ns, b.relay_ns),
                             a.unbounded | b.unbounded};
}

void sf_bound_window_add(struct sf_bound_window *window, struct sf_bound bound)
{
    window->seconds[window->present] = worse_of(window->seconds[window->present], bound);
}

void sf_bound_window_advance(struct sf_bound_window *window)
{
    window->present = (window->present + 1) % RTE_DIM(window->seconds);
    window->seconds[window->present] = (struct sf_bound){};
}

struct sf_bound sf_bound_window_read(const struct sf_bound_window *window)
{
    struct sf_bound bound = {};
    for (unsigned i = 0; i < RTE_DIM(window->seconds); i++)
        bound = worse_of(bound, window->seconds[i]);
    return bound;
}

const char *sf_unbounded_name(enum sf_unbounded cause)
{
    static const char *const names[SF_UNBOUNDED_COUNT] = {
        [SF_UNBOUNDED_STALLED] = "stalled",
        [SF_UNBOUNDED_MISSED] = "missed",
        [SF_UNBOUNDED_BEHIND] = "behind",
        [SF_UNBOUNDED_CONGESTED] = "congested",
    };
    return names[cause];
}
