/* Nothing else belongs in this file: a test that defines sf_features is linked without it. */
#include "dataplane/features/multicast.h"
#include "dataplane/features/rpf.h"

const struct sf_feature *const sf_features[SF_MAX_FEATURES] = {
    &sf_rpf_loose,
    &sf_rpf_strict,
    &sf_multicast,
};
