#include "control/replay/witness.h"

#include "dataplane/clock.h"

#define WATCH_INTERVAL_NS 1000000
/* Workers that lost more of their time than one part in this shared their CPUs. */
#define SHARED_CPU_PART 20

static uint64_t count_interrupts(const struct sf_engine *engine)
{
    uint64_t count = 0;
    for (unsigned i = 0; i < engine->worker_count; i++)
        count += sf_counter_read(&engine->workers[i]->interrupts.seen);
    return count;
}

static uint64_t off_cpu_since(const struct sf_engine *engine, int64_t earlier_ns)
{
    return RTE_MAX(sf_workers_off_cpu_ns(engine) - earlier_ns, INT64_C(0));
}

void sf_witness_begin(struct sf_witness *witness, const struct sf_engine *engine,
                      const struct sf_feeder *feeder, struct sf_evidence *evidence)
{
    *witness = (struct sf_witness){
        .engine = engine,
        .feeder = feeder,
        .evidence = evidence,
        .times = sf_feeder_times(feeder),
        .interrupts = count_interrupts(engine),
        .off_cpu_ns = sf_workers_off_cpu_ns(engine),
    };
    evidence->sees_interrupts = engine->sees_interrupts;
}

bool sf_witness_begin_pass(struct sf_witness *witness, struct sf_error *error)
{
    witness->pass_began_ns = sf_now_ns();
    witness->pass_off_cpu_ns = sf_workers_off_cpu_ns(witness->engine);
    witness->shrinkings = 0;
    (void)sf_footprint_shrank(&witness->footprint);
    return sf_worker_usage(witness->engine, &witness->usage, error);
}

void sf_witness_watch(struct sf_witness *witness, uint64_t now_ns)
{
    if (now_ns < witness->next_watch_ns)
        return;
    witness->next_watch_ns = now_ns + WATCH_INTERVAL_NS;
    witness->shrinkings += sf_footprint_shrank(&witness->footprint);
}

bool sf_witness_end_pass(struct sf_witness *witness, struct sf_error *error)
{
    const struct sf_engine *engine = witness->engine;
    witness->shrinkings += sf_footprint_shrank(&witness->footprint);
    struct sf_worker_usage usage;
    if (!sf_worker_usage(engine, &usage, error))
        return false;
    struct sf_evidence *evidence = witness->evidence;
    evidence->page_faults += usage.page_faults - witness->usage.page_faults;
    evidence->voluntary_switches += usage.voluntary_switches - witness->usage.voluntary_switches;

    /* The kernel counts by CPU, so on a shared one its count may be of another process. */
    bool shared = off_cpu_since(engine, witness->pass_off_cpu_ns) * SHARED_CPU_PART >
                  (sf_now_ns() - witness->pass_began_ns) * engine->worker_count;
    uint64_t counted = shared ? 0 : usage.shootdowns - witness->usage.shootdowns;
    evidence->shootdowns += RTE_MAX(counted, witness->shrinkings);
    return true;
}

void sf_witness_update(struct sf_witness *witness)
{
    struct sf_evidence *evidence = witness->evidence;
    evidence->times = sf_feeder_times(witness->feeder);
    for (unsigned activity = 0; activity < SF_ACTIVITY_COUNT; activity++) {
        evidence->times.ns[activity] -= witness->times.ns[activity];
        sf_stalls_subtract(&evidence->times.stalls[activity], &witness->times.stalls[activity]);
    }
    evidence->interrupts = count_interrupts(witness->engine) - witness->interrupts;
    evidence->off_cpu_ns = off_cpu_since(witness->engine, witness->off_cpu_ns);
}
