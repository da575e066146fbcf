#include "control/route_files/formats/mrt.h"
#include "control/route_files/tests/harness.h"

/* Leaves text to fuzz-routes, so that it does not crowd MRT out of the corpus. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (sf_looks_like_mrt(data, size))
        fuzz_route_reader(data, size, false);
    return 0;
}
