/* The time of day, as streams and reports give it.
 *
 * Threads: any. Cost: no system call, once tzset has been called. */
#ifndef SF_CONTROL_BASE_WALL_CLOCK_H
#define SF_CONTROL_BASE_WALL_CLOCK_H

#include <stdint.h>

/* Nanoseconds since 1970. */
uint64_t sf_unix_ns(void);

/* "2026-03-01T09:30:00.123456Z". */
struct sf_time_text {
    char text[32];
};
struct sf_time_text sf_time_text(uint64_t unix_ns);

#endif
