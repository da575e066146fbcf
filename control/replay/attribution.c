#include "control/replay/attribution.h"

#include <math.h>

/* Real work stalls more than a spin does, since it touches memory that a hypervisor may have to
 * map. */
#define WORK_STALLS_MORE 3
/* The host's stalls come in clusters, so this is well beyond what chance alone would need. */
#define DEVIATIONS 4
#define ALWAYS_ALLOWED 25
/* An idle loop that ran for less than this share of the work is not stretched any further. */
#define LEAST_IDLE_SHARE 0.125

uint64_t sf_calm_ns(const struct sf_replay_times *times, enum sf_activity activity)
{
    uint64_t ns = times->ns[activity], stalled_ns = times->stalls[activity].total_ns;
    return ns > stalled_ns ? ns - stalled_ns : 0;
}

uint64_t sf_exposed_ns(const struct sf_replay_times *times, bool count_waiting)
{
    return sf_calm_ns(times, SF_IN_BURSTS) +
           (count_waiting ? sf_calm_ns(times, SF_BETWEEN_BURSTS) : 0);
}

/* A long stall of ours would meet the timer's interrupt. So long stalls count as explained only as
 * far as the kernel had the worker off its CPU, and they use up that time. */
static uint64_t count_uncovered(const struct sf_stalls *stalls, uint64_t *off_cpu_ns)
{
    uint64_t long_ns = stalls->long_ns, covered_ns = RTE_MIN(long_ns, *off_cpu_ns);
    *off_cpu_ns -= covered_ns;
    double uncovered = long_ns ? 1 - (double)covered_ns / (double)long_ns : 0;
    return (uint64_t)lround(uncovered * (double)stalls->long_count);
}

/* An activity's unexplained spans, of each size or more. */
struct spans {
    uint64_t from[SF_STALL_SIZES];
};

static struct spans count_unexplained(const struct sf_stalls *stalls, uint64_t *off_cpu_ns)
{
    struct spans spans;
    uint64_t count = count_uncovered(stalls, off_cpu_ns);
    for (unsigned size = SF_STALL_SIZES; size-- > 0;)
        spans.from[size] = count += stalls->by_size[size];
    return spans;
}

static double allowance(const struct sf_replay_times *times, uint64_t idle_stalls,
                        bool count_waiting)
{
    double exposed_ns = (double)sf_exposed_ns(times, count_waiting);
    double idle_ns = fmax((double)sf_calm_ns(times, SF_IDLE), exposed_ns * LEAST_IDLE_SHARE + 1);
    /* One more than were seen, since seeing none does not prove a rate of none. */
    double expected = WORK_STALLS_MORE * (double)(idle_stalls + 1) * exposed_ns / idle_ns;
    return floor(expected + DEVIATIONS * sqrt(expected) + ALWAYS_ALLOWED);
}

/* The stall that hides best is just short of long, and is excused if an interrupt happens by. */
static uint64_t find_floor(const struct sf_evidence *evidence, double allowed)
{
    double calm_ns = 1;
    for (unsigned activity = 0; activity < SF_ACTIVITY_COUNT; activity++)
        calm_ns += (double)sf_calm_ns(&evidence->times, activity);
    double unexcused = exp(-(double)evidence->interrupts * SF_LONG_STALL_NS / calm_ns);
    double sure_to_show = allowed + 1 + 3 * sqrt(allowed);
    double bursts =
        (double)(evidence->bursts - evidence->excused_bursts) * unexcused / sure_to_show;
    if (bursts < 1)
        return 0;
    double unit = pow(10, fmax(0, floor(log10(bursts)) - 1)); /* of the second digit */
    return (uint64_t)(floor(bursts / unit) * unit);
}

struct sf_attribution sf_attribute(const struct sf_evidence *evidence, bool count_waiting)
{
    const struct sf_stalls *stalls = evidence->times.stalls;
    uint64_t off_cpu_ns = evidence->off_cpu_ns;
    struct spans idle = count_unexplained(&stalls[SF_IDLE], &off_cpu_ns);
    struct spans between = count_unexplained(&stalls[SF_BETWEEN_BURSTS], &off_cpu_ns);
    struct spans in_bursts = count_unexplained(&stalls[SF_IN_BURSTS], &off_cpu_ns);

    /* Each interrupt of our own making may have been the one that excused a burst. */
    uint64_t over_budget = sf_stalls_count(&stalls[SF_IN_BURSTS]);
    uint64_t bursts =
        RTE_MIN(in_bursts.from[1] + evidence->page_faults + evidence->shootdowns, over_budget);
    uint64_t waits = count_waiting ? between.from[1] + evidence->late_spans : 0;

    /* A stall of the host's is a size longer in a burst, which has its own work and cold caches to
     * add. Each size is judged too, so that long stalls cannot hide among many short ones. */
    double of_any_size = allowance(&evidence->times, idle.from[0], count_waiting);
    double allowed = of_any_size;
    for (unsigned size = 2; size < SF_STALL_SIZES; size++) {
        uint64_t shorter =
            bursts + waits - in_bursts.from[size] - (count_waiting ? between.from[size] : 0);
        allowed = fmin(allowed, (double)shorter + allowance(&evidence->times, idle.from[size - 1],
                                                            count_waiting));
    }
    return (struct sf_attribution){
        .interrupted_bursts = over_budget - bursts,
        .unexplained_bursts = bursts,
        .unexplained_waits = waits,
        .allowed = (uint64_t)allowed,
        .floor = find_floor(evidence, of_any_size),
    };
}
