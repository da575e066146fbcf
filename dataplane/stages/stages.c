/* Built once for each instruction set, with SF_STAGES as the function's name.
 *
 * Each stage takes the whole burst. Tags, families and kinds of route are data to it and not
 * branches, so a mixture costs no mispredictions; work that no packet of a column or burst needs is
 * skipped for all of them. */
#include "dataplane/stages/stages.h"

#include "dataplane/stages/check.h"
#include "dataplane/stages/look_up.h"
#include "dataplane/stages/parse.h"
#include "dataplane/stages/resolve.h"
#include "dataplane/stages/rewrite.h"
#include "dataplane/stages/sort.h"

__attribute__((flatten)) void SF_STAGES(struct sf_forwarding *forwarding, struct sf_burst *burst)
{
    struct sf_findings found;
    if (!burst->device)
        sf_parse_captured(burst);
    sf_parse(burst, &found);
    sf_check(forwarding, burst, &found);
    sf_resolve(forwarding, burst, &found, sf_look_up(forwarding, burst, &found));
    sf_rewrite(forwarding, burst, &found);
    sf_sort(forwarding, burst, &found);
}
