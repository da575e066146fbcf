#include "control/replay/backlog.h"

#define BURSTS_AVERAGED 16

static void begin_burst(struct sf_backlog *backlog, const struct sf_replay_packet *burst)
{
    bool gap_stalled = burst->gap_interrupted || burst->gap_ns > backlog->budget_ns;
    bool burst_stalled = burst->interrupted || burst->time_ns > backlog->budget_ns;
    if (backlog->emptied || !backlog->after_stall) {
        backlog->after_stall = gap_stalled || burst_stalled;
        backlog->free_at_ns = (double)(burst->start_ns - burst->gap_ns);
    }
    backlog->emptied = burst->count < SF_BURST_SIZE && !burst_stalled;
    backlog->burst = *burst;

    double time_ns = burst->time_ns, usual_ns = backlog->usual_packet_ns;
    backlog->burst_ns = burst_stalled ? RTE_MIN(time_ns, usual_ns * burst->count) : time_ns;
    double turn_ns = backlog->burst_ns + (gap_stalled ? 0 : burst->gap_ns);
    backlog->packet_ns = turn_ns / burst->count;
    backlog->busy_ns += (uint64_t)turn_ns;
    if (!burst->interrupted)
        backlog->usual_packet_ns += (time_ns / burst->count - usual_ns) / BURSTS_AVERAGED;
}

/* The queue is too long if the packet that came the limit's worth earlier has not left. */
static void count_loss(struct sf_backlog *backlog, uint64_t due_ns, uint64_t departure_ns)
{
    if (backlog->packets % SF_BURST_SIZE == 0) {
        uint64_t *earlier_ns =
            &backlog->departures_ns[backlog->packets % SF_BACKLOG_LIMIT / SF_BURST_SIZE];
        backlog->overflowing = *earlier_ns > due_ns;
        *earlier_ns = departure_ns;
    }
    backlog->packets++;
    backlog->lost += backlog->overflowing;
}

/* A stall may also come while a packet waits to be copied, and its backlog is then the copier's. */
static void add_copying(struct sf_backlog *backlog, const struct sf_replay_copying *copying)
{
    backlog->busy_ns += copying->work_ns;
    if (!copying->stalled)
        return;
    if (!backlog->after_stall)
        backlog->free_at_ns = (double)backlog->burst.start_ns;
    backlog->after_stall = true;
    backlog->emptied = false;
}

uint64_t sf_backlog_serve(struct sf_backlog *backlog, const struct sf_replay_packet *packet,
                          const struct sf_replay_copying *copying)
{
    if (packet->count > 0)
        begin_burst(backlog, packet);
    if (copying)
        add_copying(backlog, copying);
    uint64_t departure_ns =
        backlog->burst.start_ns + (copying ? copying->last_copy_ns : backlog->burst.time_ns);
    if (backlog->after_stall) {
        backlog->free_at_ns = RTE_MAX(backlog->free_at_ns, (double)packet->due_ns) +
                              backlog->packet_ns + (copying ? copying->work_ns : 0);
        /* It leaves with its burst, which without the stall holds only those that had to wait. */
        double burst_ns = RTE_MIN(backlog->burst_ns, backlog->free_at_ns - (double)packet->due_ns);
        departure_ns = RTE_MIN(departure_ns, (uint64_t)(backlog->free_at_ns + burst_ns));
    }
    count_loss(backlog, packet->due_ns, departure_ns);

    uint64_t ns = departure_ns - packet->due_ns;
    if (ns > backlog->budget_ns && departure_ns >= backlog->late_until_ns) {
        backlog->late_spans++;
        backlog->late_until_ns = departure_ns + backlog->budget_ns;
    }
    return ns;
}
