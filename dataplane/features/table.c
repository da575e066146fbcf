/* Nothing else belongs in this file: a test that defines sf_features is linked without it. */
#include "dataplane/features/feature.h"

const struct sf_feature *const sf_features[SF_MAX_FEATURES] = {
    NULL,
};
