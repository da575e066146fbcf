#include "control/replay/plan.h"

#include "control/base/text.h"

bool sf_replay_set(struct sf_replay_settings *settings, const char *name, const char *value,
                   struct sf_error *error)
{
    if (strcmp(name, "strict") == 0) {
        settings->strict = true;
    } else if (strcmp(name, "count-waiting") == 0) {
        settings->count_waiting = true;
    } else if (strcmp(name, "find-rate") == 0) {
        settings->find_rate = true;
    } else if (strcmp(name, "ignore-checksums") == 0) {
        settings->ignore_checksums = true;
    } else if (strcmp(name, "budget") == 0) {
        settings->budget_ns = SF_NO_BUDGET;
        return strcmp(value, "none") == 0 ||
               sf_parse_duration(value, "the budget", &settings->budget_ns, error);
    } else if (strcmp(name, "passes") == 0) {
        uint64_t passes;
        if (!sf_parse_number(value, "the number of passes", 1, SF_MAX_PASSES, &passes, error))
            return false;
        settings->passes = passes;
    } else if (strcmp(name, "rate") == 0) {
        settings->rate = SF_RATE_OF_TRACE;
        return strcmp(value, "trace") == 0 ||
               sf_parse_number(value, "a rate other than \"trace\"", 1, SF_HIGHEST_RATE,
                               &settings->rate, error);
    } else {
        return sf_fail(error, "a replay has no setting \"%.40s\"", name);
    }
    return true;
}

bool sf_replay_check(const struct sf_replay_settings *settings, struct sf_error *error)
{
    if (settings->find_rate && settings->rate)
        return sf_fail(error, "find-rate chooses its own rates; give either it or a rate");
    if (settings->budget_ns == SF_NO_BUDGET && (settings->find_rate || settings->strict))
        return sf_fail(error, "%s judges time, so it needs a budget other than none",
                       settings->find_rate ? "find-rate" : "strict");
    if (settings->count_waiting && !settings->rate && !settings->find_rate)
        return sf_fail(error, "count-waiting needs to know when packets arrive; give a rate too, "
                              "as in --rate trace");
    return true;
}
