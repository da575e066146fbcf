/* A reader and a writer that take turns on one thread, so that a test chooses the interleaving.
 * The tables are built with SF_TRACED: the writer can be stopped after any store, and the reader
 * before any load. The test itself is the reader. */
#ifndef SF_TABLES_TESTS_TURNS_H
#define SF_TABLES_TESTS_TURNS_H

#include "tables/reclaimer.h"

/* The reclaimer that the writer's tables must use. */
struct sf_reclaimer *turns_begin(void (*writer)(void), void (*before_load)(const void *place));
void turns_end(void);

/* For the reader. Runs the writer until it has made that many stores, has to wait, or returns. */
void turns_run_writer(unsigned stores);
bool turns_writer_is_done(void);
/* The reader is between lookups. */
void turns_report(void);
/* Times that the writer has had to wait for a grace period. */
unsigned turns_waits(void);

/* For the writer: gives up the rest of its turn. */
void turns_yield(void);

#endif
