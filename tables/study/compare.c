#include "tables/study/compare.h"

#include <stdio.h>

void print_shared_fields(const struct line *line)
{
    printf("{\"name\": \"%s\", \"ours\": %.4g, \"peer\": %.4g, \"peer_name\": \"%s\", "
           "\"unit\": \"%s\", \"ratio\": %.3f, ",
           line->name, line->ours, line->peer, line->peer_name, line->unit,
           line->peer / line->ours);
    printf("\"scheme\": \"%s\", \"load\": %g, \"probes_hit\": %.4f, \"probes_miss\": %.4f, "
           "\"probes_max\": %u",
           line->scheme, line->load, line->probes.hit, line->probes.miss, line->probes.most);
}
