#include "control/check/report.h"

#include <stdarg.h>

static const char *const severity_names[] = {
    [SF_FINE] = "ok", [SF_WARNING] = "warning", [SF_FAULT] = "error"};

void sf_checklist_add(struct sf_checklist *list, enum sf_severity severity, const char *subject,
                      const struct sf_finding *finding)
{
    struct sf_error printable;
    sf_error_set(&printable, "%s", finding->problem);
    list->worst = severity > list->worst ? severity : list->worst;
    list->entries = sf_json_appended(
        list->entries, json_pack("{s:s, s:s, s:s, s:s?}", "severity", severity_names[severity],
                                 "subject", subject, "message", printable.message, "remedy",
                                 *finding->remedy ? finding->remedy : NULL));
}

void sf_checklist_pass(struct sf_checklist *list, const char *subject, const char *format, ...)
{
    struct sf_finding finding = {0};
    va_list values;
    va_start(values, format);
    vsnprintf(finding.problem, sizeof(finding.problem), format, values);
    va_end(values);
    sf_checklist_add(list, SF_FINE, subject, &finding);
}

static const char *field(const json_t *entry, const char *key)
{
    return json_string_value(json_object_get(entry, key));
}

bool sf_checklist_print(struct sf_checklist *list, bool json, FILE *out, struct sf_error *error)
{
    json_t *report = sf_json_with(json_pack("{s:b}", "ready", list->worst != SF_FAULT), "findings",
                                  list->entries);
    if (!report)
        return sf_fail_memory(error);
    if (json) {
        json_dumpf(report, out, JSON_INDENT(2));
        fputc('\n', out);
    }
    for (size_t i = 0; !json && i < json_array_size(list->entries); i++) {
        const json_t *entry = json_array_get(list->entries, i);
        fprintf(out, "%-8s %s: %s\n", field(entry, "severity"), field(entry, "subject"),
                field(entry, "message"));
        if (field(entry, "remedy"))
            fprintf(out, "%-8s # %s\n", "", field(entry, "remedy"));
    }
    json_decref(report);
    return true;
}
