/* Route tables and path lists, as dataplane/route_table.h lays them out.
 *
 * Threads: the control thread. Cost: a few stores each, unless it says otherwise. */
#ifndef SF_CONTROL_PUBLISH_ROUTES_H
#define SF_CONTROL_PUBLISH_ROUTES_H

#include "dataplane/engine.h"

/* With NULL, the VRF has no routes. Call sf_publish_fib straight afterwards. */
void sf_publish_route_table(struct sf_engine *engine, unsigned vrf,
                            const struct sf_route_table *table);

/* Turn it on only when the table's covers are complete, and off before they are retired. */
void sf_publish_fall_through(struct sf_route_table *table, bool on);

/* Whether any table's `covers` may have a usable prefix with this sf_length_index. */
void sf_publish_usable_length(struct sf_engine *engine, unsigned index, bool usable);

/* Makes the indirect hops lead to the second lookup. Before there is any route. */
void sf_publish_indirect_hops(struct sf_engine *engine);

/* `direct` is the path list's direct hop, or SF_NO_HOP. */
void sf_publish_path_list(struct sf_engine *engine, struct sf_hop *hop, uint16_t direct,
                          sf_adjacency adjacency, bool failed);

/* Makes the block that holds `number`, before any of its numbers is used. False without memory. */
bool sf_hop_block_create(struct sf_engine *engine, uint32_t number);

/* A grace period after the last of its numbers has gone out of use. */
void sf_hop_block_destroy(struct sf_engine *engine, uint32_t number);

/* Before any table has the number; and with NULL, a grace period after none has. */
void sf_publish_hop_number(struct sf_engine *engine, uint32_t number, const struct sf_hop *hop);

/* Makes the map if need be. Results and cost are those of sf_cuckoo_put. */
int sf_prefix_map_put(_Atomic(struct sf_prefix_map *) *place, const struct sf_prefix *prefix,
                      uint32_t value, struct sf_reclaimer *reclaimer, uint64_t seed);

/* The prefix may be absent. Cost: that of sf_cuckoo_remove. */
void sf_prefix_map_remove(_Atomic(struct sf_prefix_map *) *place, const struct sf_prefix *prefix);

/* `map` may be NULL. Cost: linear in the lengths. */
bool sf_prefix_map_is_empty(const struct sf_prefix_map *map);

/* Gives a prefix this number among the table's covers; SF_NO_HOP removes it. Only a new prefix can
 * fail, as sf_cuckoo_put does. Cost: a get and up to two puts. */
int sf_publish_cover(struct sf_route_table *table, const struct sf_prefix *prefix, uint32_t number,
                     struct sf_reclaimer *reclaimer, uint64_t seed);

/* Takes them all away, and frees them after a grace period. */
void sf_retire_covers(struct sf_route_table *table, struct sf_reclaimer *reclaimer);

/* Frees its maps, when no worker can reach it. */
void sf_route_table_destroy(struct sf_route_table *table);

#endif
