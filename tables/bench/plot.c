#include "tables/bench/plot.h"

#include <math.h>
#include <stdio.h>

enum {
    WIDTH = 800,
    HEIGHT = 420,
    LEFT = 70,
    RIGHT = 590,
    TOP = 50,
    BOTTOM = 360
};

/* Okabe and Ito's colours, which colour-blind readers can tell apart. */
static const char *const colours[] = {"#d55e00", "#0072b2", "#009e73", "#cc79a7",
                                      "#e69f00", "#56b4e9", "#000000"};

/* An axis fitted to the data. If it is logarithmic, `low` and `step` are exponents of ten. */
struct scale {
    bool logarithmic;
    double low, step;
    int steps;
    double from, to; /* pixels */
};

static bool can_show(bool logarithmic, double value)
{
    return isfinite(value) && (logarithmic ? value > 0 : value >= 0);
}

static struct scale fit(const struct plot *plot, bool vertical)
{
    struct scale scale = {.logarithmic = vertical ? plot->y.logarithmic : plot->x.logarithmic,
                          .step = 1,
                          .steps = 1,
                          .from = vertical ? BOTTOM : LEFT,
                          .to = vertical ? TOP : RIGHT};
    double least = INFINITY, most = 0;
    for (const struct plot_series *s = plot->series; s < plot->series + plot->series_count; s++)
        for (size_t i = 0; i < s->count; i++) {
            double value = vertical ? s->y[i] : s->x[i];
            if (can_show(scale.logarithmic, value)) {
                least = fmin(least, value);
                most = fmax(most, value);
            }
        }
    if (most > 0 && scale.logarithmic) {
        scale.low = floor(log10(least));
        scale.steps = (int)fmax(1, ceil(log10(most)) - scale.low);
    } else if (most > 0) {
        double decade = pow(10, floor(log10(most)));
        scale.step = most > 5 * decade ? decade : most > 2 * decade ? decade / 2 : decade / 5;
        scale.steps = (int)ceil(most / scale.step);
    }
    return scale;
}

static double pixel(const struct scale *scale, double value)
{
    double along = (scale->logarithmic ? log10(value) : value) - scale->low;
    return scale->from + (scale->to - scale->from) * along / (scale->step * scale->steps);
}

static void write_text(FILE *file, double x, double y, const char *attributes, const char *text)
{
    fprintf(file, "<text x='%.1f' y='%.1f' %s>", x, y, attributes);
    for (; *text; text++)
        fprintf(file, *text == '<' || *text == '&' ? "&#%d;" : "%c", *text);
    fputs("</text>\n", file);
}

static void write_grid(FILE *file, const struct scale *scale, bool vertical)
{
    for (int i = 0; i <= scale->steps; i++) {
        double value = scale->logarithmic ? pow(10, scale->low + i) : i * scale->step;
        double at = pixel(scale, value);
        char label[32];
        if (value >= 1e6)
            snprintf(label, sizeof(label), "%gM", value / 1e6);
        else
            snprintf(label, sizeof(label), "%g", value);
        if (vertical) {
            fprintf(file, "<path d='M%d %.1fH%d' stroke='#ddd'/>\n", LEFT, at, RIGHT);
            write_text(file, LEFT - 8, at + 4, "text-anchor='end'", label);
        } else {
            fprintf(file, "<path d='M%.1f %dV%d' stroke='#ddd'/>\n", at, TOP, BOTTOM);
            write_text(file, at, BOTTOM + 18, "text-anchor='middle'", label);
        }
    }
}

static void write_series(FILE *file, const struct plot_series *series, size_t index,
                         const struct scale *x, const struct scale *y)
{
    const char *colour = colours[index % (sizeof(colours) / sizeof(*colours))];
    fprintf(file, "<polyline fill='none' stroke='%s' stroke-width='2' points='", colour);
    for (size_t i = 0; i < series->count; i++)
        if (can_show(x->logarithmic, series->x[i]) && can_show(y->logarithmic, series->y[i]))
            fprintf(file, "%.1f,%.1f ", pixel(x, series->x[i]), pixel(y, series->y[i]));
    fputs("'/>\n", file);

    int legend_y = TOP + 10 + 22 * (int)index;
    fprintf(file, "<path d='M%d %dh20' stroke='%s' stroke-width='3'/>\n", RIGHT + 16, legend_y,
            colour);
    write_text(file, RIGHT + 42, legend_y + 4, "", series->name);
}

bool plot_write(const struct plot *plot, const char *path)
{
    FILE *file = fopen(path, "w");
    if (!file)
        return false;
    fprintf(file,
            "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 %d %d' font-family='sans-serif' "
            "font-size='13'>\n<rect width='100%%' height='100%%' fill='white'/>\n",
            WIDTH, HEIGHT);
    struct scale x = fit(plot, false), y = fit(plot, true);
    write_grid(file, &x, false);
    write_grid(file, &y, true);
    write_text(file, LEFT, TOP - 20, "font-size='16' font-weight='bold'", plot->title);
    write_text(file, (LEFT + RIGHT) / 2.0, BOTTOM + 44, "text-anchor='middle'", plot->x.label);
    write_text(file, -(TOP + BOTTOM) / 2.0, 18, "text-anchor='middle' transform='rotate(-90)'",
               plot->y.label);
    for (size_t i = 0; i < plot->series_count; i++)
        write_series(file, &plot->series[i], i, &x, &y);
    fputs("</svg>\n", file);
    bool failed = ferror(file);
    return fclose(file) == 0 && !failed;
}
