/* BGP's routes, and the choice of one path for a prefix: the shortest AS path, then the first.
 * MRT files and their `bgpdump -m` text both come through here, so they give the same table. */
#ifndef SF_CONTROL_ROUTE_FILES_FORMATS_BGP_H
#define SF_CONTROL_ROUTE_FILES_FORMATS_BGP_H

#include "control/route_files/sink.h"

struct sf_bgp_path {
    struct sf_prefix prefix;
    struct sf_address next_hop, peer; /* either may be SF_NO_FAMILY */
    unsigned as_path_length;          /* as RFC 4271, section 9.1.2.2, counts it */
    uint64_t place;
};

/* Starts zeroed. Dumps list the paths of a prefix together, so one path is all it remembers. */
struct sf_bgp_choice {
    bool holding;
    struct sf_bgp_path best;
};

/* Errors of these three have their place in front. */
bool sf_bgp_offer(struct sf_bgp_choice *choice, const struct sf_bgp_path *path,
                  struct sf_sink *sink, struct sf_error *error);
bool sf_bgp_flush(struct sf_bgp_choice *choice, struct sf_sink *sink, struct sf_error *error);
bool sf_bgpdump_read(struct sf_bgp_choice *choice, char *line, uint64_t place, struct sf_sink *sink,
                     struct sf_error *error);

bool sf_is_bgpdump_line(const char *line);

#endif
