#include <stdlib.h>

#include "control/input/offload.h"
#include "control/input/pcapng.h"
#include "control/input/tests/memory_input.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Aborts unless each frame's lengths are in order, and any failure has a message. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static uint8_t converted[SF_MAX_FRAME];
    struct sf_error error = {};
    struct memory memory = {data, size, .piece = size % 3 ? SIZE_MAX : 7};
    struct sf_input *input = memory_input(&memory, &error);
    struct sf_pcapng *reader = input ? sf_pcapng_open(input, &error) : NULL;

    struct sf_frame frame;
    struct sf_record record;
    int status = -1;
    while (reader && (status = sf_pcapng_read(reader, &frame, &record, &error)) > 0) {
        if (!record.link)
            continue;
        sf_link_strip_fcs(&frame, record.fcs_size);
        sf_link_to_ethernet(record.link, &frame, converted);
        sf_restore_offloaded_length(&frame, converted);
        if (frame.captured > frame.length || frame.captured > SF_MAX_FRAME)
            abort();
    }
    if (status < 0 && !error.message[0])
        abort();
    sf_pcapng_close(reader);
    sf_input_close(input);
    return 0;
}
