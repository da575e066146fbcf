/* Who asked for a port, an address, a neighbour or a route. */
#ifndef SF_CONTROL_ROUTER_ORIGIN_H
#define SF_CONTROL_ROUTER_ORIGIN_H

/* Of two routes to one prefix, the earlier origin wins, except that the configuration and the
 * socket rank alike. */
enum sf_origin {
    SF_FROM_ADDRESS, /* implied by one of the router's addresses */
    SF_FROM_CONFIG,
    SF_FROM_SOCKET,
    SF_FROM_KERNEL,
};

/* Lower is better. */
static inline unsigned sf_origin_rank(enum sf_origin origin)
{
    return origin == SF_FROM_SOCKET ? SF_FROM_CONFIG : origin;
}

/* Whether a route from one replaces a route from the other. */
static inline bool sf_origins_rank_alike(enum sf_origin a, enum sf_origin b)
{
    return sf_origin_rank(a) == sf_origin_rank(b);
}

static inline const char *sf_origin_name(enum sf_origin origin)
{
    static const char *const names[] = {
        [SF_FROM_ADDRESS] = "address",
        [SF_FROM_CONFIG] = "config",
        [SF_FROM_SOCKET] = "socket",
        [SF_FROM_KERNEL] = "kernel",
    };
    return names[origin];
}

#endif
