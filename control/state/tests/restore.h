#ifndef SF_TESTS_RESTORE_H
#define SF_TESTS_RESTORE_H

#include "control/state/record.h"
#include "control/state/state.h"

/* Restores from a state file in memory, which is not empty. */
static inline bool restore(struct sf_router *router, const char *bytes, size_t size)
{
    struct sf_error error;
    struct sf_record_position end;
    FILE *file = fmemopen((void *)bytes, size, "r");
    bool restored = sf_records_read(file, "state", sf_state_redo, router, &end, &error);
    fclose(file);
    return restored;
}

#endif
