#include "control/replay/rig.h"

#include "control/replay/updates.h"

bool sf_rig_rewind(struct sf_rig *rig, uint64_t rate, struct sf_error *error)
{
    rig->source.rate = rate;
    rig->put = 0;
    rig->source_ended = false;
    return sf_source_rewind(&rig->source, error) &&
           (!rig->plan.updates || sf_updates_rewind(rig->plan.updates, error));
}

bool sf_rig_read(struct sf_rig *rig, struct sf_error *error)
{
    if (rig->has_next)
        return true;
    int result = sf_source_next(&rig->source, &rig->next, error);
    if (result < 0)
        return false;
    rig->has_next = result == 1;
    rig->source_ended = result == 0;
    return rig->source_ended == (rig->put == rig->survey.packets) ||
           sf_fail(error, "a capture changed while it was being replayed");
}

bool sf_rig_put(struct sf_rig *rig)
{
    if (!rig->has_next || !sf_feeder_put(rig->feeder, &rig->next))
        return false;
    rig->has_next = false;
    rig->put++;
    return true;
}
