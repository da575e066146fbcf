/* The report for a terminal, on one screen: the verdict, what was not forwarded, two rows of times,
 * then the evidence. */
#include "control/base/text.h"
#include "control/replay/judgement.h"
#include "control/replay/render.h"
#include "control/replay/traffic_words.h"
#include "control/route_files/address.h"

#define BAR_WIDTH 36
#define MOST_ROWS 4
#define LINE_WIDTH 80
#define LABEL_WIDTH 12
#define TOP_ROWS 3

/* Right-aligns by characters rather than bytes, since µ is two. */
static void print_time(uint64_t ns, FILE *out)
{
    struct sf_short_text time = sf_duration_text(ns);
    fprintf(out, "%*s", 10 + (strstr(time.text, "µ") != NULL), time.text);
}

static void print_heading(const char *title, FILE *out)
{
    fprintf(out, "%-12s%10s%10s%10s%10s%10s%14s\n", title, "p50", "p99", "p99.9", "p99.99", "max",
            "over budget");
}

void sf_percentiles_print_heading(FILE *out)
{
    print_heading("", out);
}

void sf_percentiles_print(const char *label, const struct sf_histogram *histogram, FILE *out)
{
    static const double percents[] = {50, 99, 99.9, 99.99};
    fprintf(out, "%-12s", label);
    for (unsigned i = 0; i < RTE_DIM(percents); i++)
        print_time(sf_histogram_percentile(histogram, percents[i]), out);
    print_time(histogram->max_ns, out);
    fprintf(out, "%14s\n", sf_count_text(histogram->over_budget).text);
}

static void print_bar(const char *relation, uint64_t ns, uint64_t count, uint64_t total, FILE *out)
{
    int width = count ? (int)RTE_MAX(count * BAR_WIDTH / total, UINT64_C(1)) : 0;
    fprintf(out, "  %-5s", relation);
    print_time(ns, out);
    fprintf(out, "  %-*.*s%16s\n", BAR_WIDTH, width, "####################################",
            sf_count_text(count).text);
}

/* Rows halve down from the budget, so that the last two meet exactly at it. */
void sf_histogram_print(const struct sf_histogram *histogram, uint64_t budget_ns, FILE *out)
{
    uint64_t total = sf_histogram_count(histogram);
    uint64_t over = RTE_MIN(sf_counter_read(&histogram->over_budget), total), shown = 0;
    for (int halvings = MOST_ROWS - 1; halvings >= 0; halvings--) {
        uint64_t limit = budget_ns >> halvings;
        uint64_t within = halvings ? sf_histogram_count_within(histogram, limit) : total - over;
        within = RTE_MAX(within, shown);
        if (within > 0 || halvings == 0)
            print_bar("up to", limit, within - shown, total, out);
        shown = within;
    }
    print_bar("over", budget_ns, over, total, out);
}

/* Every line is `indent` columns in, and the first has the label there. */
static void print_indented(const char *label, int indent, const char *text, FILE *out)
{
    for (size_t width = LINE_WIDTH - indent; strlen(text) > width; label = "") {
        const char *blank = memrchr(text, ' ', width + 1);
        if (!blank)
            break;
        fprintf(out, "%-*s%.*s\n", indent, label, (int)(blank - text), text);
        text = blank + 1;
    }
    if (*text)
        fprintf(out, "%-*s%s\n", indent, label, text);
}

static void print_wrapped(const char *text, FILE *out)
{
    print_indented("", 0, text, out);
}

static void print_row(const char *label, const char *text, FILE *out)
{
    print_indented(label, LABEL_WIDTH, text, out);
}

static void print_differences(const struct sf_report *report, FILE *out)
{
    const struct sf_mismatches *differences = &report->differences;
    print_wrapped(sf_differences_words(report).text, out);
    for (unsigned i = 0; i < differences->count && i < SF_DIFFERENCES_LISTED; i++) {
        const struct sf_mismatch *difference = &differences->first[i];
        int indent = fprintf(out, "  packet %" PRIu64 ": ", difference->number);
        fprintf(out, "expected %s\n%*s     got %s\n",
                *difference->expected ? difference->expected : "no such packet", indent, "",
                *difference->actual ? difference->actual : "no such packet");
    }
}

static void print_fates(const struct sf_report *report, FILE *out)
{
    print_differences(report, out);
    print_wrapped(sf_not_forwarded_words(report).text, out);
    for (unsigned verdict = 0; verdict < SF_VERDICT_COUNT; verdict++)
        print_indented("", 2, sf_drop_words(report, verdict).text, out);
    print_wrapped(sf_encapsulated_words(report).text, out);
}

static void print_top(const struct sf_report *report, FILE *out)
{
    for (unsigned i = 0; i < report->prefixes.count && i < TOP_ROWS; i++) {
        const struct sf_busiest_entry *entry = &report->prefixes.entries[i];
        struct sf_sentences row = sf_busiest_prefix_words(report, entry);
        sf_say(&row, ": %s", sf_busiest_count_words(entry).text);
        print_row(i ? "" : "Prefixes", row.text, out);
    }
    for (unsigned i = 0; i < report->dropped.count && i < TOP_ROWS; i++) {
        const struct sf_busiest_entry *entry = &report->dropped.entries[i];
        struct sf_sentences row = {""};
        sf_say(&row, "%s, %s: %s", sf_address_text(&entry->prefix.address).text,
               sf_reasons[entry->tag].name, sf_busiest_count_words(entry).text);
        print_row(i ? "" : "Dropped", row.text, out);
    }
}

static void print_links(const struct sf_report *report, FILE *out)
{
    for (unsigned i = 0; i < report->link_count; i++) {
        const struct sf_link_report *link = &report->links[i];
        struct sf_sentences row = {""};
        sf_say(&row, "%s: %s, longest queue %s", sf_report_port_name(report, link->port),
               sf_link_load_words(link).text, sf_link_queue_words(link).text);
        print_row(i ? "" : "Load", row.text, out);
    }
    print_row("", sf_links_basis_words(report).text, out);
}

static void print_verdicts(const struct sf_report *report, FILE *out)
{
    struct sf_sentences row = {""};
    for (unsigned verdict = 0; verdict < SF_VERDICT_COUNT; verdict++)
        if (report->verdicts[verdict] > 0 || verdict == SF_FORWARD)
            sf_say(&row, "%s%s %s", *row.text ? ", " : "", sf_verdict_name(verdict),
                   sf_count_text(report->verdicts[verdict]).text);
    print_row("Verdicts", row.text, out);
    if (report->reasons[SF_REASON_RPF] > 0)
        fprintf(out, "%-12sThe source check (rpf) dropped %s of the martians.\n", "",
                sf_count_text(report->reasons[SF_REASON_RPF]).text);
    if (report->verdicts[SF_BAD_CHECKSUM] > 0)
        fprintf(out, "%-12sCaptured with checksum offload? --ignore-checksums accepts those.\n",
                "");
}

static void print_traffic(const struct sf_report *report, FILE *out)
{
    unsigned ports = 0;
    for (unsigned port = 0; port < SF_MAX_PORTS; port++)
        ports += report->sent[port].packets > 0;

    print_row("Inputs", sf_inputs_words(report).text, out);
    print_row("", sf_decapsulated_words(report).text, out);
    print_row("", sf_outbound_words(report).text, out);
    fprintf(out, "%-12s%s in each of %u pass%s, on %u worker%s; %s bytes\n", "Packets",
            sf_count_text(report->packets).text, report->passes, report->passes == 1 ? "" : "es",
            report->workers, report->workers == 1 ? "" : "s", sf_count_text(report->bytes).text);
    print_verdicts(report, out);
    print_top(report, out);
    fprintf(out, "%-12s%u used for sending; %s packets left by their ingress port\n", "Ports",
            ports, sf_count_text(report->hairpinned).text);
    print_links(report, out);
    fprintf(out, "%-12s%s packets/s, %.2f Gbit/s", "Rate",
            sf_count_text(sf_per_second(report->packets * report->passes, report->elapsed_ns)).text,
            sf_per_second(report->bytes * report->passes, report->elapsed_ns) * 8 / 1e9);
    if (report->updates_applied > 0)
        fprintf(out, ", %s route changes/s",
                sf_count_text(sf_per_second(report->updates_applied, report->elapsed_ns)).text);
    fputc('\n', out);
    if (report->rate)
        fprintf(out, "%-12s%s\n", "Offered", sf_pace_words(report).text);
}

void sf_stalls_print(bool attributed, uint64_t interrupted, uint64_t unexplained, FILE *out)
{
    fprintf(out, "%-12s%s\n", "Slow bursts",
            sf_stalls_words(attributed, interrupted, unexplained).text);
}

static void print_host(const struct sf_report *report, FILE *out)
{
    const struct sf_evidence *evidence = &report->evidence;
    const struct sf_stalls *idle = &evidence->times.stalls[SF_IDLE];
    sf_stalls_print(evidence->sees_interrupts, report->blame.interrupted_bursts,
                    report->blame.unexplained_bursts, out);
    fprintf(out, "%-12s%.0f/s in an idle loop", "Stalls", sf_idle_stall_rate(report));
    if (sf_stalls_count(idle) > 0)
        fprintf(out, " (longest %s)", sf_duration_text(idle->longest_ns).text);
    fprintf(out, ", %.0f/s while forwarding\n", sf_busy_stall_rate(report));
    fprintf(out, "%-12s%s page faults, %s TLB shootdowns, %s voluntary context switches\n",
            "Workers", sf_count_text(evidence->page_faults).text,
            sf_count_text(evidence->shootdowns).text,
            sf_count_text(evidence->voluntary_switches).text);
}

static void print_trials(const struct sf_search *search, FILE *out)
{
    fprintf(out, "\n%-14s%10s%10s%10s%10s%12s  %s\n", "Packets/s", "p50", "p99", "p99.99", "max",
            "lost", "(stalls aside)");
    for (const struct sf_trial_result *trial = search->trials;
         trial < search->trials + search->count; trial++) {
        fprintf(out, "%-14s", sf_count_text(trial->rate).text);
        print_time(trial->p50_ns, out);
        print_time(trial->p99_ns, out);
        print_time(trial->p99_99_ns, out);
        print_time(trial->max_ns, out);
        fprintf(out, "%12s  %s\n", sf_count_text(trial->lost).text,
                trial->passed ? "passed" : "failed");
    }
}

static void print_verdict(const struct sf_report *report, FILE *out)
{
    char sentence[2 * sizeof(struct sf_sentences)];
    snprintf(sentence, sizeof(sentence), "%s%s", sf_verdict_words(report).text,
             sf_cause_words(report).text);
    print_wrapped(sentence, out);
}

/* A search is asked for a rate, so that is its leading sentence. */
static void print_summary(const struct sf_report *report, FILE *out)
{
    if (report->search)
        fprintf(out, "%s\n", sf_headroom_words(report).text);
    else
        print_verdict(report, out);
    print_fates(report, out);
    fputc('\n', out);
    print_heading(report->count_waiting ? "Latency" : "Packet time", out);
    sf_percentiles_print("As measured", sf_judged_times(report), out);
    sf_percentiles_print("Stalls aside", sf_unstalled_times(report), out);
    fputc('\n', out);
}

static void print_other_times(const struct sf_report *report, FILE *out)
{
    if (!report->rate) {
        if (sf_judges_time(report))
            sf_histogram_print(&report->wall, report->budget_ns, out);
        return;
    }
    sf_percentiles_print_heading(out);
    sf_percentiles_print("Waiting", &report->waiting, out);
    if (report->count_waiting) {
        sf_percentiles_print("Packet time", &report->wall, out);
        sf_percentiles_print("  best pass", &report->engine, out);
    }
}

void sf_report_print(const struct sf_report *report, FILE *out)
{
    print_summary(report, out);
    print_wrapped(sf_rows_words(report).text, out);
    if (report->search)
        print_verdict(report, out);
    print_wrapped(sf_reason_words(report).text, out);
    print_wrapped(sf_floor_words(report).text, out);
    fputc('\n', out);
    print_traffic(report, out);
    if (sf_judges_time(report))
        print_host(report, out);
    print_other_times(report, out);
    if (report->search) {
        print_trials(report->search, out);
        print_wrapped(sf_search_limit_words(report).text, out);
    }
}
