#include "control/metrics/family.h"

#include <math.h>
#include <string.h>

#include "control/base/printable.h"

static struct sf_metric declare(struct evbuffer *out, const char *name, const char *type,
                                const char *help)
{
    evbuffer_add_printf(out, "# HELP sunflower_%s %s\n# TYPE sunflower_%s %s\n", name, help, name,
                        type);
    return (struct sf_metric){out, name};
}

struct sf_metric sf_metric_declare(struct evbuffer *out, const char *name, const char *help)
{
    return declare(out, name, strstr(name, "_total") ? "counter" : "gauge", help);
}

struct sf_metric sf_metric_declare_histogram(struct evbuffer *out, const char *name,
                                             const char *help)
{
    return declare(out, name, "histogram", help);
}

void sf_metric_sample(struct sf_metric metric, double value, const char *rest, ...)
{
    va_list arguments;
    va_start(arguments, rest);
    evbuffer_add_printf(metric.out, "sunflower_%s", metric.name);
    evbuffer_add_vprintf(metric.out, rest, arguments);
    va_end(arguments);
    if (isinf(value))
        evbuffer_add_printf(metric.out, " +Inf\n");
    else
        evbuffer_add_printf(metric.out, " %.16g\n", value);
}

void sf_metric_single(struct evbuffer *out, const char *name, double value, const char *help)
{
    sf_metric_sample(sf_metric_declare(out, name, help), value, "%s", "");
}

struct sf_label sf_label_of(const char *text)
{
    struct sf_label label;
    size_t length = 0;
    for (; *text && length + 2 < sizeof(label.text); text++) {
        if (*text == '\\' || *text == '"')
            label.text[length++] = '\\';
        label.text[length++] = *text;
    }
    label.text[length] = '\0';
    sf_make_printable(label.text); /* one stray byte would spoil the whole scrape */
    return label;
}
