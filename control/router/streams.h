/* The multicast RIB's table: what each origin wants of each stream, and the MFIB entry that follows
 * from that. mrib.h gives the rules.
 *
 * Threads: as router.h. Cost: logarithmic in the streams, and linear in a stream's ports. */
#ifndef SF_CONTROL_ROUTER_STREAMS_H
#define SF_CONTROL_ROUTER_STREAMS_H

#include "control/publish/mfib.h"
#include "control/router/ports.h"

/* The better first. */
enum sf_mroute_rank {
    SF_STATIC_MROUTE,
    SF_KERNEL_MROUTE,
    SF_MROUTE_RANKS,
};

static inline enum sf_mroute_rank sf_mroute_rank_of(enum sf_origin origin)
{
    return origin == SF_FROM_KERNEL ? SF_KERNEL_MROUTE : SF_STATIC_MROUTE;
}

struct sf_mroute {
    enum sf_origin origin;
    uint32_t vrf_generation;
    uint16_t iif, oif_count;
    uint16_t oifs[]; /* in rising order */
};

struct sf_stream_entry {
    struct sf_stream_id key; /* first, so that a key compares as an entry */
    struct sf_mroute *routes[SF_MROUTE_RANKS];
    /* The ports whose memberships name it. A group's entry has those that want every source which
     * they do not name. So a port wants a source if it is in just one of the two entries. */
    uint16_t *members;
    uint16_t member_count, member_room;
};

static inline bool sf_stream_entry_is_empty(const struct sf_stream_entry *entry)
{
    return !entry->member_count && !entry->routes[SF_STATIC_MROUTE] &&
           !entry->routes[SF_KERNEL_MROUTE];
}

struct sf_streams {
    struct sf_ports *ports;
    struct sf_mfib_writer *mfib;
    void *tree; /* a tsearch tree: by VRF, group and source, with a group's own entry first */
    unsigned count;
    struct {
        unsigned count;
        uint32_t generation; /* rises when a VRF goes, since its number is reused at once */
    } of_vrf[SF_VRF_COUNT];
};

/* All the origins of a stream, merged. */
struct sf_stream_state {
    const struct sf_mroute *routes[SF_MROUTE_RANKS]; /* its own, or its group's; or NULL */
    bool is_joined;                                  /* or excluded, by some membership */
    unsigned iif;                                    /* a port, or SF_IIF_BY_ROUTE */
    unsigned oif_count;
    uint16_t oifs[SF_MAX_PORTS]; /* in rising order */
};

/* Once the workers have stopped. */
void sf_streams_release(struct sf_streams *streams);

/* The stream's entry, or the first after it; or NULL. Its routes name no port or VRF that has gone.
 */
struct sf_stream_entry *sf_streams_find(struct sf_streams *streams, const struct sf_stream_id *key);
struct sf_stream_entry *sf_streams_after(struct sf_streams *streams,
                                         const struct sf_stream_id *key);

/* Adds an empty entry if there is none. That must be given to sf_streams_publish. */
struct sf_stream_entry *sf_streams_get(struct sf_streams *streams, const struct sf_stream_id *key,
                                       struct sf_error *error);

void sf_streams_merge(struct sf_streams *streams, const struct sf_stream_entry *entry,
                      struct sf_stream_state *state);

/* Brings the MFIB up to date with the entry. An empty one is freed, which cannot fail. */
bool sf_streams_publish(struct sf_streams *streams, struct sf_stream_entry *entry,
                        struct sf_error *error);

/* Has workers look up the port's multicast, if its VRF has any stream. */
void sf_streams_publish_port(const struct sf_streams *streams, const struct sf_interface *port);

#endif
