/* How the control side reports failure: a function returns false or NULL, and leaves one line for
 * the user in the `struct sf_error` that is its last parameter. */
#ifndef SF_CONTROL_BASE_ERROR_H
#define SF_CONTROL_BASE_ERROR_H

#define SF_PRINTF(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))

enum sf_exit_status {
    SF_EXIT_OK = 0,
    SF_EXIT_REFUSED = 1, /* or the budget was missed */
    SF_EXIT_BAD_INPUT = 2,
};

/* For programs, which get its name from the socket. A failure keeps its code in later releases. */
enum sf_error_code {
    SF_INVALID,
    SF_UNKNOWN_COMMAND,
    SF_NOT_FOUND,
    SF_EXISTS,
    SF_IN_USE,
    SF_BUSY,
    SF_OVER_LIMIT,
    SF_NO_MEMORY,
    SF_DEVICE_FAILED,
    SF_NOT_SAVED,
    SF_BUDGET_MISSED,
};

struct sf_error {
    char message[768];
    enum sf_error_code code;
};

const char *sf_error_code_name(enum sf_error_code code);

/* The message may quote any input: control bytes and broken UTF-8 become '?'. */
void sf_error_set_as(struct sf_error *error, enum sf_error_code code, const char *format, ...)
    SF_PRINTF(3);
#define sf_error_set(error, ...) sf_error_set_as(error, SF_INVALID, __VA_ARGS__)

/* Puts "PLACE: " before the message, and keeps the code. */
void sf_error_locate(struct sf_error *error, const char *format, ...) SF_PRINTF(2);

/* The same as expressions that are false, for `return sf_fail(error, ...)`. */
#define sf_fail(...) (sf_error_set(__VA_ARGS__), false)
#define sf_fail_at(...) (sf_error_locate(__VA_ARGS__), false)
#define sf_fail_as(...) (sf_error_set_as(__VA_ARGS__), false)
#define sf_fail_memory(error) sf_fail_as(error, SF_NO_MEMORY, "out of memory")

/* Writes one line to stderr, after the program's name. */
void sf_log(const char *format, ...) SF_PRINTF(1);

/* Logs the error and returns SF_EXIT_BAD_INPUT. */
int sf_exit_with(const struct sf_error *error);

#endif
