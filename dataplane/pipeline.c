#include "dataplane/pipeline.h"

#include "dataplane/stages/stages.h"
#include "tables/cpu.h"

void sf_pipeline_run(struct sf_forwarding *forwarding, struct sf_burst *burst)
{
    switch (sf_best_vector()) {
#ifdef __x86_64__
    case SF_AVX512:
        sf_stages_avx512(forwarding, burst);
        break;
    case SF_AVX2:
        sf_stages_avx2(forwarding, burst);
        break;
#endif
    default:
        sf_stages_scalar(forwarding, burst);
    }
}
