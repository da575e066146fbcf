/* The report as one HTML page. */
#include "control/base/text.h"
#include "control/replay/charts.h"
#include "control/replay/judgement.h"
#include "control/replay/page.h"
#include "control/replay/render.h"
#include "control/replay/traffic_words.h"
#include "control/route_files/address.h"

static void write_paragraph(struct sf_sentences words, FILE *out)
{
    if (*words.text)
        fprintf(out, "<p>%s</p>\n", words.text);
}

static void write_differences(const struct sf_report *report, FILE *out)
{
    const struct sf_mismatches *differences = &report->differences;
    write_paragraph(sf_differences_words(report), out);
    if (differences->count == 0)
        return;
    fputs("<table><tr><th>Wireshark number</th><th>expected</th><th>got</th></tr>\n", out);
    for (unsigned i = 0; i < differences->count && i < SF_DIFFERENCES_LISTED; i++) {
        const struct sf_mismatch *difference = &differences->first[i];
        fprintf(out, "<tr><td>%" PRIu64 "</td><td>", difference->number);
        sf_page_text(*difference->expected ? difference->expected : "no such packet", out);
        fputs("</td><td>", out);
        sf_page_text(*difference->actual ? difference->actual : "no such packet", out);
        fputs("</td></tr>\n", out);
    }
    fputs("</table>\n", out);
}

static void write_fates(const struct sf_report *report, FILE *out)
{
    write_differences(report, out);
    if (report->verdicts[SF_FORWARD] < report->packets) {
        fprintf(out, "<p><b>%s</b></p><ul>\n", sf_not_forwarded_words(report).text);
        for (unsigned verdict = SF_FORWARD + 1; verdict < SF_VERDICT_COUNT; verdict++)
            if (report->verdicts[verdict] > 0)
                fprintf(out, "<li>%s</li>\n", sf_drop_words(report, verdict).text);
        fputs("</ul>", out);
    }
    write_paragraph(sf_encapsulated_words(report), out);
}

static void write_inputs(const struct sf_report *report, FILE *out)
{
    write_paragraph(sf_decapsulated_words(report), out);
    write_paragraph(sf_outbound_words(report), out);
    fputs("<p class=\"note\">", out);
    sf_page_text(sf_inputs_words(report).text, out);
    if (report->rate)
        fprintf(out, " · offered: %s", sf_pace_words(report).text);
    fprintf(out, " · packets: %s · bytes: %s · passes: %u · workers: %u · route changes: %s</p>\n",
            sf_count_text(report->packets).text, sf_count_text(report->bytes).text, report->passes,
            report->workers, sf_count_text(report->updates_applied).text);
}

static void write_times(const char *class, const char *label, const struct sf_histogram *histogram,
                        FILE *out)
{
    static const double percents[] = {50, 99, 99.9, 99.99, 100};
    fprintf(out, "<tr><td class=\"%s\">%s</td>", class, label);
    for (unsigned i = 0; i < RTE_DIM(percents); i++)
        fprintf(out, "<td>%s</td>",
                sf_duration_text(sf_histogram_percentile(histogram, percents[i])).text);
    fprintf(out, "<td>%s</td></tr>\n", sf_count_text(histogram->over_budget).text);
}

static void begin_times(const char *title, FILE *out)
{
    fprintf(out,
            "<table><tr><th>%s</th><th>p50</th><th>p99</th><th>p99.9</th><th>p99.99</th>"
            "<th>max</th><th>over budget</th></tr>\n",
            title);
}

static void write_verdict(const struct sf_report *report, const char *tag, FILE *out)
{
    fprintf(out, "<%s><b>%s</b>%s</%s>\n", tag, sf_verdict_words(report).text,
            sf_cause_words(report).text, tag);
}

/* A search is asked for a rate, so that is its leading sentence. */
static void write_summary(const struct sf_report *report, FILE *out)
{
    bool waiting = report->count_waiting;
    fprintf(
        out, "<header class=\"%s\">",
        sf_budget_verdict_name(report->differences.count ? SF_MISSED : sf_report_verdict(report)));
    if (report->search)
        fprintf(out, "<h1>%s</h1>\n", sf_headroom_words(report).text);
    else
        write_verdict(report, "h1", out);
    write_fates(report, out);
    begin_times(waiting ? "Latency" : "Packet time", out);
    write_times(waiting ? "latency" : "wall", "━ As measured", sf_judged_times(report), out);
    write_times(waiting ? "unstalled" : "engine", "━ Stalls aside", sf_unstalled_times(report),
                out);
    fprintf(out, "</table>\n<p class=\"note\">%s</p></header>\n", sf_rows_words(report).text);
}

static void write_reasons(const struct sf_report *report, FILE *out)
{
    fputs("<h2>Evidence</h2>\n", out);
    if (report->search)
        write_verdict(report, "p", out);
    fprintf(out, "<p>%s %s %s</p>\n", sf_reason_words(report).text, sf_floor_words(report).text,
            sf_search_limit_words(report).text);
}

static void write_timing(const struct sf_report *report, FILE *out)
{
    fputs("<div class=\"pair\"><section><h2>Time by percentile</h2>\n", out);
    sf_chart_percentiles(report, out);
    fputs("</section><section><h2>Longest packet time, by packet number</h2>\n", out);
    sf_chart_timeline(report, out);
    fputs("</section></div>\n", out);
    if (!report->rate)
        return;
    begin_times("", out);
    write_times("waiting", "Waiting to be received", &report->waiting, out);
    if (report->count_waiting) {
        write_times("wall", "━ Packet time, from receive to transmit", &report->wall, out);
        write_times("engine", "━ Packet time in each packet's best pass", &report->engine, out);
    }
    fputs("</table>\n", out);
}

static void write_stalls(const struct sf_report *report, FILE *out)
{
    const struct sf_evidence *evidence = &report->evidence;
    fprintf(out,
            "<p class=\"note\">Bursts over the budget: %s. Stalls came %.0f times a second in an "
            "idle loop, and %.0f while forwarding. Workers had %s page faults, %s TLB shootdowns "
            "and %s voluntary context switches.</p>\n",
            sf_stalls_words(evidence->sees_interrupts, report->blame.interrupted_bursts,
                            report->blame.unexplained_bursts)
                .text,
            sf_idle_stall_rate(report), sf_busy_stall_rate(report),
            sf_count_text(evidence->page_faults).text, sf_count_text(evidence->shootdowns).text,
            sf_count_text(evidence->voluntary_switches).text);
}

static void write_search(const struct sf_report *report, FILE *out)
{
    fputs("<div class=\"pair\"><section><h2>Latency by offered load</h2>\n", out);
    sf_chart_load(report, out);
    fputs("</section><section><h2>Trials, with stalls aside</h2>\n<table><tr><th>packets a second"
          "</th><th class=\"engine\">━ p50</th><th class=\"unstalled\">━ p99</th>"
          "<th class=\"latency\">━ max</th><th>lost</th><th></th></tr>\n",
          out);
    const struct sf_search *search = report->search;
    for (const struct sf_trial_result *trial = search->trials;
         trial < search->trials + search->count; trial++)
        fprintf(out,
                "<tr><td>%s</td><td>%s</td><td>%s</td><td>%s</td><td>%s</td><td>%s</td></tr>\n",
                sf_count_text(trial->rate).text, sf_duration_text(trial->p50_ns).text,
                sf_duration_text(trial->p99_ns).text, sf_duration_text(trial->max_ns).text,
                sf_count_text(trial->lost).text, trial->passed ? "passed" : "failed");
    fputs("</table></section></div>\n", out);
}

static void write_drops(const struct sf_report *report, FILE *out)
{
    fputs("<section><h2>Forwarded and dropped</h2>\n"
          "<table><tr><th>verdict</th><th>packets</th><th>share</th></tr>\n",
          out);
    for (unsigned verdict = 0; verdict < SF_VERDICT_COUNT; verdict++)
        if (report->verdicts[verdict] > 0 || verdict == SF_FORWARD)
            fprintf(out, "<tr><td>%s</td><td>%s</td><td>%.2f%%</td></tr>\n",
                    sf_verdict_name(verdict), sf_count_text(report->verdicts[verdict]).text,
                    100 * (double)report->verdicts[verdict] / (double)report->packets);
    fputs("</table>\n", out);
    if (report->verdicts[SF_FORWARD] == report->packets)
        fputs("<p class=\"note\">No packet was dropped.</p>\n", out);
    if (report->reasons[SF_REASON_RPF] > 0)
        fprintf(out, "<p>The source check (rpf) dropped %s of the martians.</p>\n",
                sf_count_text(report->reasons[SF_REASON_RPF]).text);
    if (report->verdicts[SF_BAD_CHECKSUM] > 0)
        fputs("<p class=\"note\">Captured with checksum offload? <code>--ignore-checksums</code> "
              "accepts those.</p>\n",
              out);
    fputs("</section>\n", out);
}

static void write_slowest(const struct sf_report *report, FILE *out)
{
    fputs("<section><h2>Slowest packets</h2>\n"
          "<table><tr><th>Wireshark number</th><th>engine time</th></tr>\n",
          out);
    for (unsigned i = 0; i < report->slowest_count; i++) {
        const struct sf_slow_packets *run = &report->slowest[i];
        fprintf(out, "<tr><td>%" PRIu64, run->first_number);
        if (run->last_number > run->first_number)
            fprintf(out, "–%" PRIu64, run->last_number);
        fprintf(out, "</td><td>%s</td></tr>\n", sf_duration_text(run->engine_ns).text);
    }
    fputs("</table>\n<p class=\"note\">Each packet is charged the whole time of its burst.</p>"
          "</section>\n",
          out);
}

static void write_links(const struct sf_report *report, FILE *out)
{
    if (report->link_count == 0)
        return;
    fputs("<h2>Load of each port that has a speed</h2>\n"
          "<table><tr><th>port</th><th>load</th><th>longest queue</th><th>over budget</th></tr>\n",
          out);
    for (unsigned i = 0; i < report->link_count; i++) {
        const struct sf_link_report *link = &report->links[i];
        fprintf(out, "<tr><td>%s</td><td>%s</td><td>%s</td><td>%s</td></tr>\n",
                sf_report_port_name(report, link->port), sf_link_load_words(link).text,
                sf_link_queue_words(link).text, sf_count_text(link->late).text);
    }
    fprintf(out, "</table>\n<p class=\"note\">%s</p>\n", sf_links_basis_words(report).text);
}

static void write_top(const struct sf_report *report, FILE *out)
{
    fputs("<section><h2>Busiest prefixes</h2>\n<table>", out);
    for (unsigned i = 0; i < report->prefixes.count; i++) {
        const struct sf_busiest_entry *entry = &report->prefixes.entries[i];
        fprintf(out, "<tr><td>%s</td><td>%s</td></tr>\n",
                sf_busiest_prefix_words(report, entry).text, sf_busiest_count_words(entry).text);
    }
    fputs("</table></section>\n", out);
    if (report->dropped.count == 0)
        return;
    fputs("<section><h2>Commonest dropped destinations</h2>\n<table>", out);
    for (unsigned i = 0; i < report->dropped.count; i++) {
        const struct sf_busiest_entry *entry = &report->dropped.entries[i];
        fprintf(out, "<tr><td>%s</td><td>%s</td><td>%s</td></tr>\n",
                sf_address_text(&entry->prefix.address).text, sf_reasons[entry->tag].name,
                sf_busiest_count_words(entry).text);
    }
    fputs("</table></section>\n", out);
}

void sf_report_write_html(const struct sf_report *report, FILE *out)
{
    sf_page_begin("Sunflower replay", out);
    write_summary(report, out);
    write_reasons(report, out);
    write_inputs(report, out);
    if (report->search)
        write_search(report, out);
    write_timing(report, out);
    if (sf_judges_time(report))
        write_stalls(report, out);
    fputs("<h2>Packets sent by each port</h2>\n", out);
    sf_chart_ports(report, out);
    write_links(report, out);
    fputs("<div class=\"pair\">", out);
    write_top(report, out);
    write_drops(report, out);
    write_slowest(report, out);
    fputs("</div></body></html>\n", out);
}
