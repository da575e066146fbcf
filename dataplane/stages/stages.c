/* Built once for each instruction set, with SF_STAGES as the function's name.
 *
 * Each stage takes the whole burst. Tags, families and kinds of route are data to it and not
 * branches, so a mixture costs no mispredictions; work that no packet of a column or burst needs is
 * skipped for all of them. */
#include "dataplane/stages/stages.h"

#include "dataplane/stages/check.h"
#include "dataplane/stages/features.h"
#include "dataplane/stages/look_up.h"
#include "dataplane/stages/parse.h"
#include "dataplane/stages/resolve.h"
#include "dataplane/stages/rewrite.h"
#include "dataplane/stages/sort.h"

__attribute__((flatten)) void SF_STAGES(struct sf_forwarding *forwarding, struct sf_burst *burst)
{
    struct sf_metadata meta;
    if (burst->is_replay)
        sf_parse_captured(burst);
    sf_parse(burst, &meta);
    sf_check(forwarding, burst, &meta);
    if (unlikely(meta.irregular))
        sf_join_segments(burst, &meta);

    burst->matched = burst->replicated = 0;
    struct sf_active_features features;
    const bool has_features = sf_may_have_features(forwarding, burst);
    if (unlikely(has_features)) {
        sf_find_features(forwarding, burst, &features);
        sf_run_features(forwarding, burst, &meta, &features, SF_BEFORE_LOOKUP);
    }
    sf_resolve(forwarding, burst, &meta, sf_look_up(forwarding, burst, &meta));
    if (unlikely(has_features))
        sf_run_features(forwarding, burst, &meta, &features, SF_AFTER_LOOKUP);

    sf_rewrite(forwarding, burst, &meta);
    sf_sort(forwarding, burst, &meta);
}
