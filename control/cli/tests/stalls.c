/* Linked into a copy of `sunflower`, which these variables then make slow in various ways:
 *
 *   PLANT_STALL_NS, PLANT_STALL_ONE_IN   workers spin so long, in bursts chosen at random
 *   PLANT_COLD_NS                        and so long in a burst that follows a 5 ms pause
 *   PLANT_NO_EVIDENCE                    the CPU seems to hide its interrupts
 *   PLANT_UNMAPPING                      changing routes gives memory back to the kernel
 *   PLANT_READING_NS                     reading a packet takes so long
 *   PLANT_WINDOW                         the feed holds only so many packets
 */
#include <stdlib.h>
#include <sys/mman.h>

#include "control/replay/churn.h"
#include "control/replay/window.h"
#include "dataplane/clock.h"
#include "dataplane/pipeline.h"
#include "tables/random.h"

typeof(sf_pipeline_run) __real_sf_pipeline_run, __wrap_sf_pipeline_run;
typeof(sf_interrupts_are_visible) __real_sf_interrupts_are_visible,
    __wrap_sf_interrupts_are_visible;
typeof(sf_churn_catch_up) __real_sf_churn_catch_up, __wrap_sf_churn_catch_up;
typeof(sf_capture_read) __real_sf_capture_read, __wrap_sf_capture_read;
typeof(sf_window_size) __real_sf_window_size, __wrap_sf_window_size;

static uint64_t stall_ns, stall_one_in, cold_ns, no_evidence, unmapping, reading_ns, window;

static uint64_t setting(const char *name)
{
    const char *value = getenv(name);
    return value ? strtoull(value, NULL, 10) : 0;
}

__attribute__((constructor)) static void read_settings(void)
{
    stall_ns = setting("PLANT_STALL_NS");
    stall_one_in = setting("PLANT_STALL_ONE_IN");
    cold_ns = setting("PLANT_COLD_NS");
    no_evidence = setting("PLANT_NO_EVIDENCE");
    unmapping = setting("PLANT_UNMAPPING");
    reading_ns = setting("PLANT_READING_NS");
    window = setting("PLANT_WINDOW");
}

static void spin(uint64_t ns)
{
    for (uint64_t until_ns = sf_now_ns() + ns; sf_now_ns() < until_ns;)
        continue;
}

void __wrap_sf_pipeline_run(struct sf_forwarding *forwarding, struct sf_burst *burst)
{
    if (stall_one_in && sf_mix(rte_rdtsc()) % stall_one_in == 0)
        spin(stall_ns);
    if (cold_ns) {
        static thread_local uint64_t warm_until_ns;
        if (sf_now_ns() > warm_until_ns)
            spin(cold_ns);
        warm_until_ns = sf_now_ns() + 5000000;
    }
    __real_sf_pipeline_run(forwarding, burst);
}

bool __wrap_sf_interrupts_are_visible(void)
{
    return !no_evidence && __real_sf_interrupts_are_visible();
}

/* The page stays for a few milliseconds, as a table that awaits its grace period would. */
bool __wrap_sf_churn_catch_up(struct sf_churn *churn, uint64_t elapsed_ns, uint64_t *applied,
                              struct sf_error *error)
{
    static void *page;
    bool wanted = unmapping && elapsed_ns / 4000000 % 2;
    if (wanted && !page) {
        page = mmap(NULL, 1, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
    } else if (!wanted && page) {
        munmap(page, 1);
        page = NULL;
    }
    return __real_sf_churn_catch_up(churn, elapsed_ns, applied, error);
}

int __wrap_sf_capture_read(struct sf_capture *capture, struct sf_frame *frame,
                           struct sf_error *error)
{
    if (reading_ns)
        spin(reading_ns);
    return __real_sf_capture_read(capture, frame, error);
}

uint64_t __wrap_sf_window_size(const struct sf_survey *survey, const struct sf_replay_plan *plan)
{
    return window ? window : __real_sf_window_size(survey, plan);
}
