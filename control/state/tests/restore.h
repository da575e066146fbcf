#ifndef SF_CONTROL_STATE_TESTS_RESTORE_H
#define SF_CONTROL_STATE_TESTS_RESTORE_H

#include "control/state/record.h"
#include "control/state/state.h"

static inline bool redo(void *router, unsigned long line, char *command, struct sf_error *error)
{
    (void)line;
    struct sf_request request;
    sf_request_init(&request, router, SF_FROM_SOCKET);
    request.restoring = true;
    return sf_request_parse(&request, command, error) &&
           (!request.command || request.command->changes) && sf_request_run(&request, error);
}

/* Restores from a state file in memory, which is not empty. */
static inline bool restore(struct sf_router *router, const char *bytes, size_t size)
{
    struct sf_error error;
    struct sf_record_position end;
    FILE *file = fmemopen((void *)bytes, size, "r");
    bool restored = sf_records_read(file, "state", redo, router, &end, &error);
    fclose(file);
    return restored;
}

#endif
