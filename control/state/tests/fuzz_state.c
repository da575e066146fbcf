/* Any bytes as a state file; and the same lines with right checksums, to get past those. */
#include <stdlib.h>

#include "control/commands/tests/offline.h"
#include "control/state/tests/restore.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0 || size > SF_MAX_COMMAND)
        return 0;
    restore(configured_router(), (const char *)data, size);

    char *sealed = malloc(sizeof(SF_STATE_HEADER) + size * SF_RECORD_TRAILER_SIZE);
    char *record = stpcpy(sealed, SF_STATE_HEADER), *end = record;
    uint32_t checksum = 0;
    for (size_t i = 0; i < size; i++) {
        if (data[i] == '\n')
            end = record += sf_record_seal(record, end - record, &checksum);
        else
            *end++ = (char)data[i];
    }
    restore(configured_router(), sealed, end - sealed);
    free(sealed);
    return 0;
}
