#include "control/route_files/tests/harness.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_route_reader(data, size, true);
    return 0;
}
