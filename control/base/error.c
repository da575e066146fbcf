#include "control/base/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

#include "control/base/printable.h"

const char *sf_error_code_name(enum sf_error_code code)
{
    static const char *const names[] = {
        [SF_INVALID] = "invalid",
        [SF_UNKNOWN_COMMAND] = "unknown_command",
        [SF_NOT_FOUND] = "not_found",
        [SF_EXISTS] = "exists",
        [SF_IN_USE] = "in_use",
        [SF_BUSY] = "busy",
        [SF_OVER_LIMIT] = "over_limit",
        [SF_NO_MEMORY] = "no_memory",
        [SF_DEVICE_FAILED] = "device_failed",
        [SF_NOT_SAVED] = "not_saved",
        [SF_BUDGET_MISSED] = "budget_missed",
    };
    return names[code];
}

void sf_error_set_as(struct sf_error *error, enum sf_error_code code, const char *format, ...)
{
    struct sf_error fresh; /* an argument may be the old message */
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(fresh.message, sizeof(fresh.message), format, arguments);
    va_end(arguments);
    sf_make_printable(fresh.message);
    fresh.code = code;
    *error = fresh;
}

void sf_error_locate(struct sf_error *error, const char *format, ...)
{
    char place[sizeof(error->message) / 2];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(place, sizeof(place), format, arguments);
    va_end(arguments);
    sf_error_set_as(error, error->code, "%s: %s", place, error->message);
}

void sf_log(const char *format, ...)
{
    char line[2 * sizeof(struct sf_error)];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof(line), format, arguments);
    va_end(arguments);
    fprintf(stderr, "%s: %s\n", program_invocation_short_name, line);
}

int sf_exit_with(const struct sf_error *error)
{
    sf_log("%s", error->message);
    return SF_EXIT_BAD_INPUT;
}
