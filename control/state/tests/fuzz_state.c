/* Any bytes as a journal; and the same lines with right checksums, to get past those. */
#include <stdlib.h>
#include <unistd.h>

#include "control/state/directory.h"
#include "control/state/saved.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void read_state(const char *bytes, size_t size)
{
    char directory[] = "/dev/shm/sunflower-fuzz-XXXXXX", path[PATH_MAX];
    if (!mkdtemp(directory))
        abort();
    snprintf(path, sizeof(path), "%s/" SF_JOURNAL, directory);
    FILE *file = fopen(path, "w");
    if (!file || fwrite(bytes, 1, size, file) != size || fclose(file) != 0)
        abort();
    struct sf_saved saved = {};
    sf_saved_read(directory, NULL, &saved, &(struct sf_error){});
    sf_saved_clear(&saved);
    unlink(path);
    rmdir(directory);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0 || size > SF_MAX_COMMAND)
        return 0;
    read_state((const char *)data, size);

    char *sealed = malloc(sizeof(SF_STATE_HEADER) + size * SF_RECORD_TRAILER_SIZE);
    char *record = stpcpy(sealed, SF_STATE_HEADER), *end = record;
    uint32_t checksum = 0;
    for (size_t i = 0; i < size; i++) {
        if (data[i] == '\n')
            end = record += sf_record_seal(record, end - record, &checksum);
        else
            *end++ = (char)data[i];
    }
    read_state(sealed, end - sealed);
    free(sealed);
    return 0;
}
