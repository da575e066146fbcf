#include "control/replay/charts.h"

#include <math.h>

#include "control/base/text.h"
#include "control/replay/judgement.h"
#include "control/router/interface.h"

#define HALF_WIDTH 480
#define FULL_WIDTH 1000
#define HEIGHT 250
#define LEFT 62
#define MARGIN 22
#define BOTTOM (HEIGHT - 28)
#define CURVE_POINTS 120
#define MOST_PORT_LABELS 32

/* A chart of times, on a scale of powers of ten. */
struct time_chart {
    FILE *out;
    double least_power, most_power;
};

static double x_of(double share, int width)
{
    return LEFT + share * (width - LEFT - MARGIN);
}

static double y_of(const struct time_chart *chart, uint64_t ns)
{
    double power = fmax(log10((double)RTE_MAX(ns, UINT64_C(1))), chart->least_power);
    return BOTTOM -
           (BOTTOM - 10) * (power - chart->least_power) / (chart->most_power - chart->least_power);
}

static void begin_svg(FILE *out, int width, const char *description)
{
    fprintf(out, "<svg viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"%s\">\n", width, HEIGHT,
            description);
}

static void draw_level(FILE *out, int width, double y, const char *class, const char *label)
{
    fprintf(out, "<path class=\"%s\" d=\"M%d %.1fH%d\"/>", class, LEFT, y, width - MARGIN);
    fprintf(out, "<text x=\"%d\" y=\"%.1f\" text-anchor=\"end\">%s</text>\n", LEFT - 6, y + 4,
            label);
}

static void label_x(FILE *out, double x, const char *label)
{
    fprintf(out, "<text x=\"%.1f\" y=\"%d\" text-anchor=\"middle\">%s</text>\n", x, BOTTOM + 18,
            label);
}

static struct time_chart begin_time_chart(const struct sf_report *report, uint64_t longest_ns,
                                          const char *description, FILE *out)
{
    uint64_t least = RTE_MIN(sf_histogram_percentile(&report->engine, 0), report->budget_ns);
    uint64_t most = RTE_MAX(longest_ns, sf_judges_time(report) ? report->budget_ns : 1);
    struct time_chart chart = {out, floor(log10((double)RTE_MAX(least, UINT64_C(1)))),
                               floor(log10((double)most)) + 1};
    begin_svg(out, HALF_WIDTH, description);
    for (int power = (int)chart.least_power; power <= (int)chart.most_power; power++) {
        uint64_t ns = (uint64_t)pow(10, power);
        draw_level(out, HALF_WIDTH, y_of(&chart, ns), "grid", sf_duration_text(ns).text);
    }
    return chart;
}

static void end_time_chart(const struct time_chart *chart, uint64_t budget_ns)
{
    if (budget_ns == SF_NO_BUDGET) {
        fputs("</svg>\n", chart->out);
        return;
    }
    double y = y_of(chart, budget_ns);
    draw_level(chart->out, HALF_WIDTH, y, "budget", "");
    fprintf(chart->out, "<text class=\"budget\" x=\"%d\" y=\"%.1f\">budget %s</text></svg>\n",
            LEFT + 4, y - 5, sf_duration_text(budget_ns).text);
}

/* One point is drawn as a level line. */
static void draw_curve(const struct time_chart *chart, const char *class, const uint64_t *ns,
                       unsigned count)
{
    unsigned last = RTE_MAX(count - 1, 1U);
    fprintf(chart->out, "<polyline class=\"%s\" points=\"", class);
    for (unsigned i = 0; i <= last; i++)
        fprintf(chart->out, "%.1f,%.1f ", x_of((double)i / last, HALF_WIDTH),
                y_of(chart, ns[i % count]));
    fputs("\"/>\n", chart->out);
}

static void draw_percentiles(const struct time_chart *chart, const char *class,
                             const struct sf_histogram *histogram, unsigned nines)
{
    uint64_t ns[CURVE_POINTS + 1];
    for (unsigned i = 0; i <= CURVE_POINTS; i++) {
        double left = i < CURVE_POINTS ? pow(10, -(double)(nines * i) / CURVE_POINTS) : 0;
        ns[i] = sf_histogram_percentile(histogram, 100 * (1 - left));
    }
    draw_curve(chart, class, ns, CURVE_POINTS + 1);
}

/* Each step to the right leaves a tenth as many packets, until the last is the slowest of all. */
void sf_chart_percentiles(const struct sf_report *report, FILE *out)
{
    static const char *const labels[] = {"0%", "90%", "99%", "99.9%", "99.99%", "99.999%", "max"};
    unsigned nines = (unsigned)ceil(log10((double)(report->packets * report->passes)));
    nines = RTE_MIN(RTE_MAX(nines, 1U), (unsigned)RTE_DIM(labels) - 1);

    struct time_chart chart =
        begin_time_chart(report, sf_judged_times(report)->max_ns, "Packet time by percentile", out);
    for (unsigned i = 0; i <= nines; i++)
        label_x(out, x_of((double)i / nines, HALF_WIDTH),
                labels[i < nines ? i : RTE_DIM(labels) - 1]);
    draw_percentiles(&chart, "wall", &report->wall, nines);
    draw_percentiles(&chart, "engine", &report->engine, nines);
    if (report->count_waiting) {
        draw_percentiles(&chart, "latency", &report->latency, nines);
        draw_percentiles(&chart, "unstalled", &report->unstalled, nines);
    }
    end_time_chart(&chart, report->budget_ns);
}

void sf_chart_timeline(const struct sf_report *report, FILE *out)
{
    struct time_chart chart =
        begin_time_chart(report, report->wall.max_ns, "Longest time along the trace", out);
    for (uint64_t half = 0; half <= 2; half++)
        label_x(out, x_of((double)half / 2, HALF_WIDTH) - (half == 2) * 10,
                sf_count_text(RTE_MAX(report->packets * half / 2, UINT64_C(1))).text);
    uint64_t wall[SF_TIMELINE_STEPS] = {0}, engine[SF_TIMELINE_STEPS] = {0};
    for (unsigned i = 0; i < report->timeline_steps; i++) {
        wall[i] = report->timeline[i].wall_max_ns;
        engine[i] = report->timeline[i].engine_max_ns;
    }
    draw_curve(&chart, "wall", wall, RTE_MAX(report->timeline_steps, 1U));
    draw_curve(&chart, "engine", engine, RTE_MAX(report->timeline_steps, 1U));
    end_time_chart(&chart, report->budget_ns);
}

static int compare_rates(const void *a, const void *b)
{
    uint64_t first = ((const struct sf_trial_result *)a)->rate;
    uint64_t second = ((const struct sf_trial_result *)b)->rate;
    return (first > second) - (first < second);
}

/* The trials are in order of rate. One that failed gets a hollow mark. */
static void draw_trials(const struct time_chart *chart, const char *class,
                        const struct sf_search *search, const uint64_t *ns, double top_rate)
{
    double x[SF_MOST_TRIALS];
    fprintf(chart->out, "<polyline class=\"%s\" points=\"", class);
    for (unsigned i = 0; i < search->count; i++) {
        x[i] = x_of((double)search->trials[i].rate / top_rate, HALF_WIDTH);
        fprintf(chart->out, "%.1f,%.1f ", x[i], y_of(chart, ns[i]));
    }
    fputs("\"/>\n", chart->out);
    for (unsigned i = 0; i < search->count; i++)
        fprintf(chart->out, "<circle class=\"%s%s\" cx=\"%.1f\" cy=\"%.1f\" r=\"3\"/>\n", class,
                search->trials[i].passed ? "" : " failed", x[i], y_of(chart, ns[i]));
}

void sf_chart_load(const struct sf_report *report, FILE *out)
{
    struct sf_search search = *report->search;
    qsort(search.trials, search.count, sizeof(search.trials[0]), compare_rates);
    uint64_t p50[SF_MOST_TRIALS], p99[SF_MOST_TRIALS], max[SF_MOST_TRIALS], longest_ns = 0;
    for (unsigned i = 0; i < search.count; i++) {
        p50[i] = search.trials[i].p50_ns;
        p99[i] = search.trials[i].p99_ns;
        max[i] = search.trials[i].max_ns;
        longest_ns = RTE_MAX(longest_ns, max[i]);
    }

    struct time_chart chart = begin_time_chart(report, longest_ns, "Latency by offered load", out);
    double highest = (double)search.trials[search.count - 1].rate;
    double tick = pow(10, floor(log10(highest)));
    tick *= highest > 5 * tick ? 2 : highest > 2 * tick ? 1 : 0.5;
    unsigned ticks = (unsigned)ceil(highest / tick);
    for (unsigned i = 0; i <= ticks; i++) {
        char label[32];
        snprintf(label, sizeof(label), "%g%s", i * tick / 1e6, i == ticks ? " Mpps" : "");
        label_x(out, x_of((double)i / ticks, HALF_WIDTH) - (i == ticks) * 4, label);
    }
    draw_trials(&chart, "engine", &search, p50, ticks * tick);
    draw_trials(&chart, "unstalled", &search, p99, ticks * tick);
    draw_trials(&chart, "latency", &search, max, ticks * tick);
    end_time_chart(&chart, report->budget_ns);
}

/* Numbers by their value, so that port 10 follows port 9. */
static int compare_ports(const void *a, const void *b)
{
    return strverscmp((*(const struct sf_interface *const *)a)->request.name,
                      (*(const struct sf_interface *const *)b)->request.name);
}

/* A port's name has no character that means anything in HTML. */
void sf_chart_ports(const struct sf_report *report, FILE *out)
{
    const struct sf_interface *ports[SF_MAX_PORTS], *port;
    unsigned count = 0;
    uint64_t most = 1;
    size_t longest_name = 2;
    TAILQ_FOREACH(port, &report->router->ports.list, in_list) {
        ports[count++] = port;
        most = RTE_MAX(most, report->sent[port->number].packets);
        longest_name = RTE_MAX(longest_name, strlen(port->request.name));
    }
    qsort(ports, count, sizeof(const struct sf_interface *), compare_ports);

    begin_svg(out, FULL_WIDTH, "Packets sent by each port");
    draw_level(out, FULL_WIDTH, BOTTOM, "grid", "0");
    draw_level(out, FULL_WIDTH, 10, "grid", sf_count_text(most).text);
    double pitch = x_of(1.0 / RTE_MAX(count, 8U), FULL_WIDTH) - LEFT;
    unsigned label_every = 1 + (count * longest_name - 1) / (3 * MOST_PORT_LABELS);
    for (unsigned i = 0; i < count; i++) {
        const struct sf_port_load *load = &report->sent[ports[i]->number];
        double height = (double)(BOTTOM - 10) * (double)load->packets / (double)most;
        fprintf(out,
                "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\"><title>%s: %s packets, "
                "%s bytes</title></rect>\n",
                LEFT + pitch * (i + 0.1), BOTTOM - height, pitch * 0.8, height,
                ports[i]->request.name, sf_count_text(load->packets).text,
                sf_count_text(load->bytes).text);
        if (i % label_every == 0)
            label_x(out, LEFT + pitch * (i + 0.5), ports[i]->request.name);
    }
    fputs("</svg>\n", out);
}
