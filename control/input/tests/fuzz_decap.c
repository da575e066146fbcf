#include <stdlib.h>
#include <string.h>

#include "control/input/decap.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* The first byte is how much the snap length cut off. Aborts unless the result is a frame no larger
 * than the original, and is the same when it is made in place. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static uint8_t apart[SF_MAX_FRAME], in_place[SF_MAX_FRAME];
    if (size == 0 || size > SF_MAX_FRAME)
        return 0;
    const struct sf_frame original = {data + 1, size - 1, size - 1 + data[0], 0};
    struct sf_frame frame = original, copy = original;
    copy.data = memcpy(in_place, original.data, original.captured);

    enum sf_encapsulation seen = sf_encapsulation_of(&original);
    enum sf_encapsulation removed = sf_decapsulate(&frame, apart);
    if (sf_decapsulate(&copy, in_place) != removed || (seen && seen != removed))
        abort();
    if (frame.captured > frame.length || copy.captured != frame.captured ||
        memcmp(copy.data, frame.data, frame.captured) != 0)
        abort();
    if (removed ? frame.captured < 14 || frame.captured >= original.captured
                : frame.data != original.data || frame.length != original.length)
        abort();
    return 0;
}
