/* Points at which tests watch or interrupt the tables. They compile to nothing in the product. */
#ifndef SF_TRACE_H
#define SF_TRACE_H

#ifdef SF_TRACED
/* After each store that readers can see. */
void sf_trace_store(void);
/* Before a get reads a bucket, and again between the loads that it makes there. */
void sf_trace_read(const void *bucket);
#else
static inline void sf_trace_store(void)
{
}

static inline void sf_trace_read(const void *bucket)
{
    (void)bucket;
}
#endif

#endif
