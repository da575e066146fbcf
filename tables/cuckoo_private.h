/* What the router asks of cuckoo tables beyond cuckoo.h. libsunflower does not export it. */
#ifndef SF_TABLES_CUCKOO_PRIVATE_H
#define SF_TABLES_CUCKOO_PRIVATE_H

#include "tables/cuckoo.h"

/* As sf_cuckoo_get_batch, but each key is looked for in a table of its own. The tables have one
 * width, and none is NULL.
 *
 * Threads and cost: as sf_cuckoo_get, for each key. Cache misses still overlap. */
void sf_cuckoo_get_each(const struct sf_cuckoo *const *tables, const void *keys, uint32_t *values,
                        unsigned count);

#endif
