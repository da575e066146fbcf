#include "control/selftest/report.h"

#include <sys/utsname.h>

#include <rte_version.h>

#include "control/base/json.h"
#include "control/base/text.h"
#include "control/machine/pci.h"

#define PAGE_WIDTH 100
#define INDENT 13

static const char *const result_names[] = {[SF_CHECK_NOT_RUN] = "not_run",
                                           [SF_CHECK_PASSED] = "passed",
                                           [SF_CHECK_UNSUPPORTED] = "unsupported",
                                           [SF_CHECK_FAILED] = "failed"};

static const char time_includes[] =
    "The time is from one reception of a lone 64-byte frame to its next: the pipeline, the "
    "driver, the sending NIC, the cable, the receiving NIC and the wait to be polled. That is the "
    "router's wire-to-wire time, plus the cable and the frame's own time on it. 99.9% of the "
    "rounds must be within the budget.";

/* Strings from outside pass through an sf_error, which makes them printable. */
struct machine {
    struct sf_error kernel, cpu;
};

static struct machine describe_machine(void)
{
    struct machine machine = {0};
    struct utsname names;
    if (uname(&names) == 0)
        sf_error_set(&machine.kernel, "%s %s", names.release, names.machine);
    FILE *file = fopen("/proc/cpuinfo", "re");
    char line[256], model[128] = "unknown";
    while (file && fgets(line, sizeof(line), file) &&
           sscanf(line, "model name : %127[^\n]", model) != 1)
        continue;
    if (file)
        fclose(file);
    sf_error_set(&machine.cpu, "%s", model);
    return machine;
}

/* As in "8086:1572 on vfio-pci", or empty. */
static struct sf_short_text pci_text(const char *device)
{
    struct sf_short_text text = {""};
    struct sf_pci_device pci;
    if (sf_pci_read(sf_device_name(device).text, &pci) && pci.present)
        snprintf(text.text, sizeof(text.text), "%04x:%04x on %.32s", pci.vendor, pci.device,
                 *pci.driver.text ? pci.driver.text : "no driver");
    return text;
}

/* Without its serial number. Empty if there is none. */
static struct sf_error module_text(const struct sf_module *module)
{
    struct sf_error text = {};
    if (module->type)
        sf_error_set(&text, "%s %s %s", module->type, module->vendor, module->part);
    for (unsigned lane = 0; lane < module->lane_count; lane++) {
        struct sf_error before = text;
        sf_error_set(&text, "%s,%s %.1f dBm", before.message, lane ? "" : " receiving",
                     module->rx_dbm[lane]);
    }
    return text;
}

/* Those that the user gave, as `port add` would take them. */
static struct sf_error settings_text(const struct sf_port_request *port)
{
    struct sf_error text = {}, before;
    SF_FOR_EACH_PORT_ATTRIBUTE(attribute) {
        struct sf_attribute_text value = sf_port_attribute_text(attribute, port);
        before = text;
        if (strcmp(value.text, attribute->words[0]) != 0)
            sf_error_set(&text, "%s%s%s %s", before.message, *before.message ? " " : "",
                         attribute->name, value.text);
    }
    return text;
}

static const char *verdict_of(const struct sf_selftest_results *results)
{
    return results->interrupted ? "interrupted" : sf_results_pass(results) ? "passed" : "failed";
}

static const char *subject_of(const struct sf_check_row *row, unsigned end)
{
    return row->is_by_port ? (end ? "B" : "A") : end ? "B to A" : "A to B";
}

static bool has_failed(const struct sf_check_row *row)
{
    return row->outcomes[0].result == SF_CHECK_FAILED || row->outcomes[1].result == SF_CHECK_FAILED;
}

static json_t *string_or_null(const char *text)
{
    struct sf_error printable;
    sf_error_set(&printable, "%s", text);
    return *text ? json_string(printable.message) : json_null();
}

static json_t *port_json(const struct sf_port_request *request, const struct sf_port_findings *port)
{
    const struct sf_driver_facts *facts = &port->facts;
    json_t *object = json_pack(
        "{s:s s:s s:o s:o s:o s:o s:b s:o s:o}", "name", request->name, "device", request->device,
        "pci", string_or_null(pci_text(request->device).text), "driver",
        string_or_null(facts->driver), "linux_driver", string_or_null(facts->linux_driver),
        "firmware", string_or_null(facts->firmware), "link_up", port->link_up, "speed_mbps",
        port->speed.mbps ? sf_json_count(port->speed.mbps) : json_null(), "duplex",
        string_or_null(!port->speed.mbps            ? ""
                       : port->speed.is_half_duplex ? "half"
                                                    : "full"));
    object = sf_json_with(object, "fec", string_or_null(facts->fec ? facts->fec : ""));
    object = sf_json_with(object, "pause", string_or_null(facts->pause ? facts->pause : ""));
    object = sf_json_with(object, "module", string_or_null(module_text(&port->module).message));
    return sf_json_with_counts(object, (struct sf_json_field[]){
                                           {"queues", port->queues},
                                           {"mtu", port->mtu},
                                           {"rx_missed", port->stats.missed},
                                           {"rx_nombuf", port->stats.no_buffer},
                                           {"rx_errors", port->stats.receive_errors},
                                           {"tx_errors", port->stats.send_errors},
                                           {0},
                                       });
}

static json_t *figures_json(const struct sf_selftest_results *results, const char *check,
                            unsigned end)
{
    const struct sf_loop_result *rate = &results->rates[end];
    const struct sf_histogram *times = &results->times[end];
    if (strcmp(check, "rate") == 0 && rate->ns)
        return sf_json_with_counts(json_object(), (struct sf_json_field[]){
                                                      {"pps", sf_packets_a_second(rate)},
                                                      {"forwarded", rate->forwarded},
                                                      {"in_flight", rate->window},
                                                      {"overflowed", rate->overflowed},
                                                      {"lost", rate->lost},
                                                      {0},
                                                  });
    if (strcmp(check, "time") == 0 && sf_histogram_count(times))
        return sf_json_with_counts(
            json_object(), (struct sf_json_field[]){
                               {"rounds", sf_histogram_count(times)},
                               {"over_budget", sf_counter_read(&times->over_budget)},
                               {"p50_ns", sf_histogram_percentile(times, 50)},
                               {"p99_ns", sf_histogram_percentile(times, 99)},
                               {"p999_ns", sf_histogram_percentile(times, SF_JUDGED_PERCENT)},
                               {"max_ns", sf_counter_read(&times->max_ns)},
                               {0},
                           });
    return json_object();
}

static json_t *checks_json(const struct sf_selftest_results *results)
{
    json_t *list = json_array();
    for (unsigned i = 0; i < results->row_count * SF_ENDS; i++) {
        const struct sf_check_row *row = &results->rows[i / SF_ENDS];
        unsigned end = i % SF_ENDS;
        const struct sf_check_outcome *outcome = &row->outcomes[end];
        json_t *entry = json_pack(
            "{s:s s:s s:s s:o s:o}", "name", row->name, "subject", subject_of(row, end), "result",
            result_names[outcome->result], "detail", string_or_null(outcome->detail.message),
            "meaning", string_or_null(outcome->result == SF_CHECK_FAILED ? row->meaning : ""));
        list = sf_json_appended(list, sf_json_merged(entry, figures_json(results, row->name, end)));
    }
    return list;
}

static bool print_json(const struct sf_selftest_options *options,
                       const struct sf_selftest_results *results, FILE *out, struct sf_error *error)
{
    struct machine machine = describe_machine();
    json_t *eal = json_array(), *ports = json_array();
    for (int i = 0; i < options->eal_count; i++)
        eal = sf_json_appended(eal, string_or_null(options->eal_arguments[i]));
    for (unsigned end = 0; end < SF_ENDS; end++)
        ports = sf_json_appended(ports, port_json(&options->ports[end], &results->ports[end]));
    json_t *report = json_pack(
        "{s:s s:s s:s s:s s:s s:i s:b s:s s:o s:o s:I s:o s:o}", "verdict", verdict_of(results),
        "version", SF_VERSION, "dpdk", rte_version(), "linux", machine.kernel.message, "cpu",
        machine.cpu.message, "workers", results->workers, "huge_pages", results->huge_pages,
        "iova_mode", results->physical_addresses ? "pa" : "va", "eal_arguments", eal, "settings",
        string_or_null(settings_text(&options->ports[0]).message), "budget_ns",
        (json_int_t)options->budget_ns, "ports", ports, "checks", checks_json(results));
    if (!report)
        return sf_fail_memory(error);
    json_dumpf(report, out, JSON_INDENT(2));
    fputc('\n', out);
    json_decref(report);
    return true;
}

static void print_wrapped(const char *text, int indent, FILE *out)
{
    while (*text) {
        int length = (int)strlen(text);
        if (length > PAGE_WIDTH - indent)
            for (length = PAGE_WIDTH - indent; length > 1 && text[length] != ' ';)
                length--;
        fprintf(out, "%*s%.*s\n", indent, "", length, text);
        text += length + (text[length] == ' ');
    }
}

static void print_port(const struct sf_port_request *request, const struct sf_port_findings *port,
                       FILE *out)
{
    const struct sf_driver_facts *facts = &port->facts;
    struct sf_short_text pci = pci_text(request->device);
    fprintf(out, "port %-*s%s%s%s\n", INDENT - 5, request->name, request->device,
            *pci.text ? ", " : "", pci.text);
    if (!port->started)
        return;
    struct sf_error line;
    sf_error_set(&line, "driver %s%s%s, firmware %s, %u queue%s, MTU %u", facts->driver,
                 *facts->linux_driver ? " over " : "", facts->linux_driver,
                 *facts->firmware ? facts->firmware : "unknown", port->queues,
                 port->queues == 1 ? "" : "s", port->mtu);
    fprintf(out, "%*s%s\n%*slink %s", INDENT, "", line.message, INDENT, "",
            port->link_up ? "up" : "down");
    if (port->speed.mbps)
        fprintf(out, ", %u Mbit/s, %s duplex", port->speed.mbps,
                port->speed.is_half_duplex ? "half" : "full");
    if (facts->fec)
        fprintf(out, ", FEC %s", facts->fec);
    if (facts->pause)
        fprintf(out, ", pause %s", facts->pause);
    if (port->module.type)
        fprintf(out, "\n%*smodule %s", INDENT, "", module_text(&port->module).message);
    fprintf(out, "\n%*s", INDENT, "");
    fprintf(out,
            "rx_missed %" PRIu64 ", rx_nombuf %" PRIu64 ", rx_errors %" PRIu64
            ", tx_errors %" PRIu64 "\n",
            port->stats.missed, port->stats.no_buffer, port->stats.receive_errors,
            port->stats.send_errors);
}

static void print_setup(const struct sf_selftest_options *options,
                        const struct sf_selftest_results *results, FILE *out)
{
    struct machine machine = describe_machine();
    fprintf(out, "%-*ssunflower " SF_VERSION ", %s, Linux %s\n", INDENT, "versions", rte_version(),
            machine.kernel.message);
    fprintf(out, "%-*s%s; %u worker%s, %s pages, IOVA as %s\n", INDENT, "machine",
            machine.cpu.message, results->workers, results->workers == 1 ? "" : "s",
            results->huge_pages ? "huge" : "small", results->physical_addresses ? "PA" : "VA");
    for (int i = 0; i < options->eal_count; i++)
        fprintf(out, "%-*s%s%c", i ? 0 : INDENT, i ? "" : "EAL", options->eal_arguments[i],
                i + 1 < options->eal_count ? ' ' : '\n');
    struct sf_error settings = settings_text(&options->ports[0]);
    if (*settings.message)
        fprintf(out, "%-*s%s\n", INDENT, "settings", settings.message);
    for (unsigned end = 0; end < SF_ENDS; end++)
        print_port(&options->ports[end], &results->ports[end], out);
}

/* One line, if both ends have the same to say. */
static void print_row(const struct sf_check_row *row, FILE *out)
{
    static const char *const labels[] = {[SF_CHECK_NOT_RUN] = "not run",
                                         [SF_CHECK_PASSED] = "passed",
                                         [SF_CHECK_UNSUPPORTED] = "unsupported",
                                         [SF_CHECK_FAILED] = "FAILED"};
    const struct sf_check_outcome *outcomes = row->outcomes;
    bool alike = outcomes[0].result == outcomes[1].result &&
                 strcmp(outcomes[0].detail.message, outcomes[1].detail.message) == 0;
    for (unsigned end = 0; end < (alike ? 1 : SF_ENDS); end++) {
        const char *detail = outcomes[end].detail.message;
        const char *both = row->is_by_port ? "A and B" : "both ways";
        fprintf(out, "%-*s%-*s%s%s%s\n", INDENT, labels[outcomes[end].result], INDENT, row->name,
                alike ? both : subject_of(row, end), *detail ? ": " : "", detail);
    }
    if (has_failed(row))
        print_wrapped(row->meaning, INDENT, out);
}

static void print_text(const struct sf_selftest_options *options,
                       const struct sf_selftest_results *results, FILE *out)
{
    print_setup(options, results, out);
    fputc('\n', out);
    for (unsigned i = 0; i < results->row_count; i++)
        print_row(&results->rows[i], out);
    if (sf_histogram_count(&results->times[0]) || sf_histogram_count(&results->times[1])) {
        fputc('\n', out);
        print_wrapped(time_includes, 0, out);
    }
    fprintf(out, "\nself-test %s", verdict_of(results));
    const char *separator = ": ";
    for (unsigned i = 0; i < results->row_count; i++) {
        if (!has_failed(&results->rows[i]))
            continue;
        fprintf(out, "%s%s", separator, results->rows[i].name);
        separator = ", ";
    }
    unsigned unsupported = sf_results_count(results, SF_CHECK_UNSUPPORTED);
    unsigned not_run = sf_results_count(results, SF_CHECK_NOT_RUN);
    if (unsupported)
        fprintf(out, "; %u unsupported", unsupported);
    if (not_run)
        fprintf(out, "; %u not run", not_run);
    fputc('\n', out);
}

bool sf_selftest_print(const struct sf_selftest_options *options,
                       const struct sf_selftest_results *results, FILE *out, struct sf_error *error)
{
    if (options->json)
        return print_json(options, results, out, error);
    print_text(options, results, out);
    return true;
}
