#include "control/base/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

#include "control/base/printable.h"

void sf_error_set(struct sf_error *error, const char *format, ...)
{
    struct sf_error fresh; /* an argument may be the old message */
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(fresh.message, sizeof(fresh.message), format, arguments);
    va_end(arguments);
    sf_make_printable(fresh.message);
    *error = fresh;
}

void sf_error_locate(struct sf_error *error, const char *format, ...)
{
    char place[sizeof(error->message) / 2];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(place, sizeof(place), format, arguments);
    va_end(arguments);
    sf_error_set(error, "%s: %s", place, error->message);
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
