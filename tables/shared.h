/* How the tables touch memory that readers and the writer share.
 *
 * Every store is a release and every load an acquire, and they pair with each other: a reader that
 * sees one store of the writer's also sees all its earlier ones. tests/cuckoo.pml models this.
 */
#ifndef SF_TABLES_SHARED_H
#define SF_TABLES_SHARED_H

#include <stdatomic.h>

/* For functions that take a width, a family or the like. Callers that matter pass a constant, and
 * get a copy of the code for that case alone. */
#define SF_INLINE static inline __attribute__((always_inline))

/* Where tests watch and interrupt: before each load and after each store. Nothing in the product.
 */
#ifdef SF_TRACED
void sf_trace_load(const volatile void *place);
void sf_trace_store(void);
#else
#define sf_trace_load(place) ((void)0)
#define sf_trace_store() ((void)0)
#endif

#define SF_LOAD(place) (sf_trace_load(place), atomic_load_explicit(place, memory_order_acquire))
#define SF_STORE(place, value) \
    (atomic_store_explicit(place, value, memory_order_release), sf_trace_store())

#endif
