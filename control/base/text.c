#include "control/base/text.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool sf_parse_number(const char *text, const char *what, uint64_t least, uint64_t most,
                     uint64_t *number, struct sf_error *error)
{
    char *end;
    errno = 0;
    uint64_t value = strtoull(text, &end, 10);
    if (*text < '0' || *text > '9' || *end || errno || value < least || value > most)
        return sf_fail(error,
                       "%s must be a whole number from %" PRIu64 " to %" PRIu64 ", not \"%.40s\"",
                       what, least, most, text);
    *number = value;
    return true;
}

bool sf_parse_duration(const char *text, const char *what, uint64_t *ns, struct sf_error *error)
{
    static const struct {
        const char *name;
        double ns;
    } units[] = {{"ns", 1},  {"us", 1e3}, {"µs", 1e3},   {"μs", 1e3},  {"ms", 1e6},
                 {"s", 1e9}, {"m", 60e9}, {"min", 60e9}, {"h", 3600e9}};

    const char *unit = text + strspn(text, "0123456789.");
    char *end;
    double amount = strtod(text, &end);
    for (size_t i = 0; end == unit && i < sizeof(units) / sizeof(units[0]); i++) {
        double value = amount * units[i].ns + 0.5;
        if (strcmp(unit, units[i].name) == 0 && value >= 1 && value < 1e18) {
            *ns = (uint64_t)value;
            return true;
        }
    }
    return sf_fail(error,
                   "%s must be a time with its unit (ns, us, ms, s, min or h), not \"%.40s\"", what,
                   text);
}

struct sf_short_text sf_duration_text(uint64_t ns)
{
    static const char *const units[] = {"ns", "µs", "ms", "s"};
    double amount = (double)ns;
    unsigned unit = 0;
    for (; unit < 3 && amount >= 999.5; unit++)
        amount /= 1000;

    struct sf_short_text out;
    snprintf(out.text, sizeof(out.text), amount < 999.5 ? "%.3g %s" : "%.0f %s", amount,
             units[unit]);
    return out;
}

struct sf_short_text sf_count_text(uint64_t number)
{
    char digits[24];
    int length = snprintf(digits, sizeof(digits), "%" PRIu64, number);

    struct sf_short_text out = {{0}};
    char *next = out.text;
    for (int i = 0; i < length; i++) {
        if (i > 0 && (length - i) % 3 == 0)
            *next++ = ',';
        *next++ = digits[i];
    }
    return out;
}
