#include "dataplane/punt.h"

#include <rte_ring.h>

#include "dataplane/classify.h"
#include "dataplane/clock.h"

/* When the control thread falls behind, a class's allowance shrinks, to nothing once it has as many
 * packets in the queue as there are places left. So no flood fills the queue. */
static float scale_of(const struct sf_punt_queue *punts, enum sf_punt_class punt_class)
{
    float waiting = (float)(punts->queued[punt_class] - sf_counter_read(&punts->taken[punt_class]));
    float to_spare = (float)rte_ring_free_count(punts->queue) - waiting;
    return RTE_MIN(to_spare * 2 / SF_PUNT_QUEUE_SIZE, 1.0F);
}

bool sf_punt_enqueue(struct sf_punt_queue *punts, const struct sf_forwarding *forwarding,
                     struct sf_punt punt)
{
    struct sf_classification classified =
        sf_classify(forwarding, punt.packet, punt.ingress, punt.outcome);
    enum sf_punt_class punt_class = punt.punt_class = classified.punt_class;
    if (punt_class == SF_NOT_PUNTED)
        return false;
    if (punt_class < SF_WORKER_PUNT_CLASSES &&
        sf_policer_admits(&punts->policers[punt_class], sf_punt_class_profile(punt_class),
                          scale_of(punts, punt_class), classified.key, sf_now_ns()) &&
        rte_ring_sp_enqueue_elem(punts->queue, &punt, sizeof(punt)) == 0) {
        punts->queued[punt_class]++;
        return true;
    }
    sf_counter_add(&punts->refused[punt_class], 1);
    return false;
}

bool sf_punt_dequeue(struct sf_punt_queue *punts, struct sf_punt *punt)
{
    if (rte_ring_sc_dequeue_elem(punts->queue, punt, sizeof(*punt)) != 0)
        return false;
    sf_counter_add(&punts->taken[punt->punt_class], 1);
    return true;
}
