#include "dataplane/punt.h"

#include <rte_ring.h>

#include "dataplane/classify.h"
#include "dataplane/clock.h"

/* When the control thread falls behind, a kind's allowance shrinks, to nothing once it has as many
 * packets in the queue as there are places left. So no flood fills the queue. */
static float scale_of(const struct sf_punt_queue *punts, enum sf_punt_class kind)
{
    float waiting = (float)(punts->queued[kind] - sf_counter_read(&punts->taken[kind]));
    float to_spare = (float)rte_ring_free_count(punts->queue) - waiting;
    return RTE_MIN(to_spare * 2 / SF_PUNT_QUEUE_SIZE, 1.0F);
}

bool sf_punt_enqueue(struct sf_punt_queue *punts, const struct sf_forwarding *forwarding,
                     struct sf_punt punt)
{
    struct sf_classification classified =
        sf_classify(forwarding, punt.packet, punt.ingress, punt.fate);
    enum sf_punt_class kind = punt.kind = classified.kind;
    if (kind == SF_NOTHING_TO_DO)
        return false;
    if (kind < SF_WORKER_PUNT_CLASSES &&
        sf_policer_admits(&punts->policers[kind], sf_punt_class_profile(kind),
                          scale_of(punts, kind), classified.key, sf_now_ns()) &&
        rte_ring_sp_enqueue_elem(punts->queue, &punt, sizeof(punt)) == 0) {
        punts->queued[kind]++;
        return true;
    }
    sf_counter_add(&punts->refused[kind], 1);
    return false;
}

bool sf_punt_dequeue(struct sf_punt_queue *punts, struct sf_punt *punt)
{
    if (rte_ring_sc_dequeue_elem(punts->queue, punt, sizeof(*punt)) != 0)
        return false;
    sf_counter_add(&punts->taken[punt->kind], 1);
    return true;
}
