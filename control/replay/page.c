#include "control/replay/page.h"

#include <string.h>

#include "control/base/printable.h"

static const char style[] =
    "body{font:15px/1.45 system-ui,sans-serif;color:#222;background:#fff;max-width:1000px;"
    "margin:24px auto;padding:0 16px}\n"
    "h1{font-size:21px;font-weight:400;margin:0 0 8px}h2{font-size:16px;margin:20px 0 "
    "4px}p{margin:4px 0}\n"
    "header{border-left:8px solid #2e7d32;padding:4px 16px}\n"
    "header.missed{border-color:#c62828}header.met_except_host{border-color:#e6a700}\n"
    "header.not_judged{border-color:#999}ul{margin:0 0 8px}\n"
    "header table{font-size:17px}\n"
    ".note{color:#666;font-size:13px;overflow-wrap:anywhere}\n"
    ".pair{display:grid;grid-template-columns:repeat(auto-fit,minmax(300px,1fr));gap:0 40px}\n"
    "table{border-collapse:collapse;width:100%;font-variant-numeric:tabular-nums}\n"
    "th,td{text-align:right;padding:2px 8px;border-bottom:1px solid #e4e4e4}\n"
    "th+th,td+td{white-space:nowrap}.pair table{font-size:13px}\n"
    "th:first-child,td:first-child{text-align:left;padding-left:0}\n"
    "th.words,td.words{text-align:left;white-space:normal}\n"
    "svg{width:100%}svg text{font-size:11px;fill:#666}polyline{fill:none;stroke-width:2}\n"
    "path.grid{stroke:#e4e4e4}path.budget{stroke:#c62828;stroke-dasharray:6 4}"
    "svg text.budget{fill:#c62828;stroke:#fff;stroke-width:4;paint-order:stroke}\n"
    ".wall{stroke:#d98a00;color:#b87400}.engine{stroke:#1565c0;color:#1565c0}rect{fill:#f2b705}\n"
    ".latency{stroke:#8e24aa;color:#8e24aa}.unstalled{stroke:#2e7d32;color:#2e7d32}\n"
    "circle{fill:currentColor;stroke-width:1.5}circle.failed{fill:#fff}\n";

void sf_page_text(const char *text, FILE *out)
{
    char printable[1024];
    snprintf(printable, sizeof(printable), "%s", text);
    sf_make_printable(printable);
    for (const char *c = printable; *c; c++) {
        if (strchr("<>&\"'", *c))
            fprintf(out, "&#%d;", *c);
        else
            fputc(*c, out);
    }
}

void sf_page_begin(const char *title, FILE *out)
{
    fputs("<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
          "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n<title>",
          out);
    sf_page_text(title, out);
    fprintf(out, "</title>\n<style>\n%s</style></head><body>\n", style);
}
