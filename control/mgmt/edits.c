#include "control/mgmt/edits.h"

#include "control/config/compare.h"
#include "control/config/text.h"

#define MOST_LOGGED 10

static void log_some(size_t *count, const char *what, const struct sf_statement *statement)
{
    if (++*count <= MOST_LOGGED)
        sf_log("%s `%s`", what, sf_statement_text(statement).text);
}

static void log_rest(size_t count, const char *what)
{
    if (count > MOST_LOGGED)
        sf_log("%s %zu more; see `config diff`", what, count - MOST_LOGGED);
}

void sf_log_overrides(const struct sf_config *file, const struct sf_config *running)
{
    static const char changed[] = "a later change over the socket overrides the file's";
    size_t count = 0;
    for (struct sf_pairing pair = {.from = file, .to = running}; sf_pairing_next(&pair);)
        if (pair.before && !sf_statements_agree(pair.before, pair.after))
            log_some(&count, changed, pair.before);
    log_rest(count, changed);
}

bool sf_take_in_edits(const struct sf_config *applied, const struct sf_config *file,
                      const struct sf_config *running, struct sf_config *merged,
                      struct sf_error *error)
{
    static const char edited[] = "a later edit of the file overrides the socket's";
    if (!sf_config_merge(applied, file, running, merged, error))
        return false;
    size_t count = 0;
    for (struct sf_pairing pair = {.from = running, .to = merged}; sf_pairing_next(&pair);)
        if (pair.before && pair.before->origin == SF_FROM_SOCKET &&
            !sf_statements_agree(pair.before, pair.after))
            log_some(&count, edited, pair.before);
    log_rest(count, edited);
    sf_log_overrides(file, merged);
    return true;
}
