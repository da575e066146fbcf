/* Multicast routing: finds the MFIB entry of each multicast packet, and decides whether it crosses.
 * One that does joins its burst's `replicated`, with its TTL decremented, and multicast/copier.h
 * makes its copies. One with no entry is left just as it was.
 *
 * Threads: workers. Cost: for each multicast packet, at most four cuckoo gets and a route lookup.
 */
#ifndef SF_DATAPLANE_FEATURES_MULTICAST_H
#define SF_DATAPLANE_FEATURES_MULTICAST_H

#include "dataplane/features/feature.h"

extern const struct sf_feature sf_multicast;

#endif
