#include "control/base/wall_clock.h"

#include <stdio.h>
#include <time.h>

#define NS_PER_SECOND UINT64_C(1'000'000'000)

uint64_t sf_unix_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return now.tv_sec * NS_PER_SECOND + now.tv_nsec;
}

struct sf_time_text sf_time_text(uint64_t unix_ns)
{
    struct sf_time_text time;
    struct tm parts;
    gmtime_r(&(time_t){(time_t)(unix_ns / NS_PER_SECOND)}, &parts);
    size_t length = strftime(time.text, sizeof(time.text), "%FT%T", &parts);
    snprintf(time.text + length, sizeof(time.text) - length, ".%06uZ",
             (unsigned)(unix_ns % NS_PER_SECOND / 1000));
    return time;
}
