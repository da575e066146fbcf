/* The measurements that rows are made of. */
#ifndef SF_TABLES_BENCH_MEASURE_H
#define SF_TABLES_BENCH_MEASURE_H

#include "tables/bench/report.h"
#include "tables/bench/subject.h"

/* Lookups in a timed turn. A multiple of every batch size. */
#define QUERIES ((size_t)1 << 21)
#define MAX_SUBJECTS 3

/* Creates and fills a table. If that fails or would take minutes, says so and leaves `table` NULL;
 * for one of ours it is fatal. */
struct subject load(const struct subject_type *type, const struct keys *keys);
void unload(struct subject *subject);

/* Each of these reports one row, and returns it. `subjects[0]` is ours, and the best of the others
 * is the peer. They exit if two subjects disagree on any answer. */

/* Each subject at its best batch size and on its best code path. */
struct row measure_batched(const char *name, struct subject *subjects, size_t count,
                           const struct keys *queries);
/* Each in batches as large as a worker's burst, with a fence after each. */
struct row measure_bursts(const char *name, struct subject *subjects, size_t count,
                          const struct keys *queries);
/* One key a call, each call waiting for the answer before. */
struct row measure_dependent(const char *name, struct subject *subjects, size_t count,
                             const struct keys *queries);
/* Loading `keys` into new tables. */
struct row measure_inserts(const char *name, const struct subject_type *ours,
                           const struct subject_type *peer, const struct keys *keys);
/* Lookups in `ours`, which holds `keys`, with and without another thread changing them. */
struct row measure_churn(const char *name, struct subject *ours, const struct keys *keys,
                         const struct keys *queries);

/* Taking routes of `keys` out of `ours` and putting them back, at random. */
void measure_changes(const char *name, struct subject *ours, const struct keys *keys);
/* The longest that the writer is busy at once, while a route table of `keys` is loaded, mostly
 * emptied and destroyed. */
void measure_longest_change(const char *name, const struct keys *keys);

/* Puts `ours` through a busy day's changes, after which it holds `keys` as it did before. */
void age(struct subject *ours, const struct keys *keys);

/* Removes a random one of `keys`, and adds it again. */
void flap(struct subject *subject, const struct keys *keys, uint64_t *random);

/* One pass over `queries`, in nanoseconds a lookup. */
double time_batches(const struct subject *subject, const struct keys *queries, unsigned batch);

#endif
