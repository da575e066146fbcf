/* Any frame, from a capture and from a port. */
#include "control/slowpath/tests/harness.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    harness_receive(data, size, false);
    harness_receive(data, size, true);
    harness_finish();
    return 0;
}
