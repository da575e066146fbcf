#include "dataplane/policer.h"

#define METERS_OF_KEY 4

/* The clock wraps every 71 minutes. At worst, an idle meter then shows its old load once more. */
static float load_at(const struct sf_meter *meter, uint32_t now_us, float fading_per_us)
{
    float left = 1 - (float)(now_us - meter->at_us) * fading_per_us;
    return left > 0 ? meter->load * left : 0;
}

bool sf_policer_admits(struct sf_policer *policer, const struct sf_policer_profile *profile,
                       float scale, struct sf_policer_key key, uint64_t now_ns)
{
    struct sf_meter *meters[METERS_OF_KEY] = {&policer->overall, &policer->ports[key.port],
                                              &policer->senders[key.sender % SF_HASHED_METERS],
                                              &policer->targets[key.target % SF_HASHED_METERS]};
    float rate = (float)profile->per_second, burst = (float)profile->burst;
    uint32_t now_us = now_ns / 1000;
    float loads[METERS_OF_KEY];
    for (unsigned i = 0; i < METERS_OF_KEY; i++)
        loads[i] = load_at(meters[i], now_us, rate / burst / 1e6F) + 1;

    float overall_weight = rate / (float)profile->overall_per_second;
    float own_load = (2 * loads[1] + loads[2] + loads[3]) / 4;
    if (overall_weight * loads[0] + (1 - overall_weight) * own_load > burst * scale)
        return false;
    for (unsigned i = 0; i < METERS_OF_KEY; i++)
        *meters[i] = (struct sf_meter){loads[i], now_us};
    return true;
}
