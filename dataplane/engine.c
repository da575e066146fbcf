#include "dataplane/engine.h"

#include <stdlib.h>
#include <unistd.h>

#include <rte_launch.h>
#include <rte_rcu_qsbr.h>

#include "dataplane/clock.h"
#include "dataplane/memory.h"

struct sf_engine *sf_engine_create(void)
{
    struct sf_engine *engine = calloc(1, sizeof(*engine));
    if (!engine)
        return NULL;
    engine->forwarding = sf_resident_alloc(sizeof(*engine->forwarding));
    engine->readers = sf_resident_alloc(rte_rcu_qsbr_get_memsize(SF_REPLAY_READER + 1));
    if (engine->forwarding && engine->readers) {
        rte_rcu_qsbr_init(engine->readers, SF_REPLAY_READER + 1);
        rte_rcu_qsbr_thread_register(engine->readers, SF_REPLAY_READER);
        engine->reclaimer = sf_reclaimer_create(engine->readers);
    }
    if (!engine->reclaimer) {
        sf_engine_destroy(engine);
        return NULL;
    }
    return engine;
}

static bool add_worker(struct sf_engine *engine, unsigned worker_count)
{
    struct sf_worker *worker = sf_resident_alloc(sizeof(*worker));
    if (!worker)
        return false;
    worker->forwarding =
        (struct sf_forwarding *)engine->forwarding; /* it marks neighbours as used */
    worker->readers = engine->readers;
    worker->index = engine->worker_count;
    worker->worker_count = worker_count;
    worker->budget_ns = engine->budget_ns;
    worker->interrupts.visible = engine->sees_interrupts;
    worker->ns_per_cycle = sf_ns_per_cycle();
    worker->punts.queue = sf_queue_create(sizeof(struct sf_punt), SF_PUNT_QUEUE_SIZE);
    engine->workers[engine->worker_count++] = worker;
    return worker->punts.queue != NULL;
}

bool sf_engine_start(struct sf_engine *engine, uint64_t budget_ns)
{
    unsigned worker_count = RTE_MIN(rte_lcore_count() - 1, (unsigned)SF_MAX_WORKERS);
    sf_keep_memory_mapped();
    engine->budget_ns = budget_ns;
    engine->sees_interrupts = sf_interrupts_are_visible();
    while (engine->worker_count < worker_count)
        if (!add_worker(engine, worker_count))
            return false;

    unsigned lcore = -1;
    for (unsigned i = 0; i < worker_count; i++) {
        lcore = rte_get_next_lcore(lcore, true, false);
        rte_rcu_qsbr_thread_register(engine->readers, i);
        rte_eal_remote_launch(sf_worker_run, engine->workers[i], lcore);
        /* Acquire, pairing with the worker's release of its number. */
        while (!atomic_load_explicit(&engine->workers[i]->thread_id, memory_order_acquire))
            usleep(100);
    }
    return true;
}

void sf_engine_stop(struct sf_engine *engine)
{
    /* Relaxed: waiting for the lcores is what orders the workers' writes before our reads. */
    for (unsigned i = 0; i < engine->worker_count; i++)
        atomic_store_explicit(&engine->workers[i]->stop, true, memory_order_relaxed);
    if (engine->worker_count > 0)
        rte_eal_mp_wait_lcore();
}

static void destroy_worker(struct sf_worker *worker)
{
    struct sf_punt punt;
    while (worker->punts.queue && sf_punt_dequeue(&worker->punts, &punt))
        rte_pktmbuf_free(punt.packet);
    free(worker->punts.queue);
    free(worker);
}

void sf_engine_destroy(struct sf_engine *engine)
{
    if (!engine)
        return;
    if (engine->reclaimer)
        sf_reclaimer_destroy(engine->reclaimer);
    for (unsigned i = 0; i < engine->worker_count; i++)
        destroy_worker(engine->workers[i]);
    free(engine->readers);
    free((void *)engine->forwarding);
    free(engine);
}

void sf_engine_watch(struct sf_engine *engine)
{
    engine->stalled_workers = 0;
    for (unsigned i = 0; i < engine->worker_count; i++) {
        uint64_t turns = sf_counter_read(&engine->workers[i]->turns);
        engine->stalled_workers |= (uint64_t)(turns == engine->turns_seen[i]) << i;
        engine->turns_seen[i] = turns;
    }
}

void sf_engine_count_output(struct sf_engine *engine, unsigned port, unsigned size)
{
    sf_counter_add(&engine->output[port].packets, 1);
    sf_counter_add(&engine->output[port].bytes, size);
    sf_counter_add(&engine->output_total.packets, 1);
    sf_counter_add(&engine->output_total.bytes, size);
}

static void add_output(struct sf_port_totals *totals, const struct sf_output_counters *counters)
{
    totals->tx_packets += sf_counter_read(&counters->packets);
    totals->tx_bytes += sf_counter_read(&counters->bytes);
}

static void add_counters(struct sf_port_totals *totals, const struct sf_port_counters *counters)
{
    for (unsigned reason = 0; reason < SF_REASON_COUNT; reason++)
        totals->reasons[reason] += sf_counter_read(&counters->reasons[reason]);
    for (unsigned i = 0; i < SF_TX_REASONS; i++)
        totals->tx_dropped[i] += sf_counter_read(&counters->tx_dropped[i]);
    const uint64_t tx_packets = sf_counter_read(&counters->tx_packets);
    totals->rx_bytes += sf_counter_read(&counters->rx_bytes);
    totals->tx_packets += tx_packets;
    totals->tx_bytes += sf_counter_read(&counters->tx_bytes);
    totals->sent += tx_packets + sf_counter_read(&counters->fragmented);
    totals->hairpinned += sf_counter_read(&counters->hairpinned);
}

void sf_totals_subtract(struct sf_port_totals *totals, const struct sf_port_totals *earlier)
{
    for (unsigned reason = 0; reason < SF_REASON_COUNT; reason++)
        totals->reasons[reason] -= earlier->reasons[reason];
    for (unsigned i = 0; i < SF_TX_REASONS; i++)
        totals->tx_dropped[i] -= earlier->tx_dropped[i];
    totals->rx_bytes -= earlier->rx_bytes;
    totals->tx_packets -= earlier->tx_packets;
    totals->tx_bytes -= earlier->tx_bytes;
    totals->sent -= earlier->sent;
    totals->hairpinned -= earlier->hairpinned;
}

void sf_engine_add_counters(const struct sf_engine *engine, unsigned port,
                            struct sf_port_totals *totals)
{
    add_output(totals, &engine->output[port]);
    for (unsigned i = 0; i < engine->worker_count; i++)
        add_counters(totals, &engine->workers[i]->counters.ports[port]);
}

struct sf_port_totals sf_engine_totals(const struct sf_engine *engine)
{
    struct sf_port_totals totals = {0};
    add_output(&totals, &engine->output_total);
    for (unsigned i = 0; i < engine->worker_count; i++)
        add_counters(&totals, &engine->workers[i]->counters.total);
    return totals;
}

struct sf_refusals sf_engine_refusals(const struct sf_engine *engine)
{
    struct sf_refusals refusals = {0};
    for (unsigned punt_class = 0; punt_class < SF_PUNT_CLASS_COUNT; punt_class++) {
        uint64_t count = engine->refused_by_control[punt_class];
        for (unsigned i = 0; i < engine->worker_count; i++)
            count += sf_counter_read(&engine->workers[i]->punts.refused[punt_class]);
        refusals.of_kind[punt_class] = count;
        refusals.total += count;
    }
    return refusals;
}

void sf_engine_add_latency(const struct sf_engine *engine, struct sf_histogram *histogram)
{
    for (unsigned i = 0; i < engine->worker_count; i++)
        sf_histogram_merge(histogram, &engine->workers[i]->latency);
}

void sf_engine_add_stalls(const struct sf_engine *engine, struct sf_stalls *stalls)
{
    for (unsigned i = 0; i < engine->worker_count; i++)
        sf_stalls_merge(stalls, &engine->workers[i]->stalls);
}
