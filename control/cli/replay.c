#include "control/replay/replay.h"

#include <errno.h>
#include <sched.h>
#include <stdlib.h>
#include <unistd.h>

#include "control/base/files.h"
#include "control/base/options.h"
#include "control/base/text.h"
#include "control/cli/offline.h"
#include "control/cli/subcommands.h"
#include "control/cli/traces.h"
#include "control/eal/eal.h"
#include "control/replay/churn.h"
#include "control/replay/judgement.h"
#include "control/replay/outputs.h"
#include "control/replay/render.h"
#include "control/replay/traffic_words.h"
#include "control/replay/updates.h"
#include "control/router/interface.h"
#include "dataplane/clock.h"

#define MOST_FEED_MEMORY ((size_t)1 << 30)
#define PROGRESS_INTERVAL_NS 200000000

static const char help[] =
    "Usage: sunflower replay [--routes FILE]... [OPTION...] [PORT=]TRACE...\n"
    "\n"
    "Runs captures through the workers, one after another, and judges each packet's time.\n"
    "A trace is routed in the VRF of its PORT. Without one, its flows are dealt over all ports\n"
    "of the default VRF. - is stdin.\n"
    "\n"
    "  --routes FILE        routes, in any supported format\n"
    "  --config FILE        a daemon's configuration; no device is opened\n"
    "  --state DIR          with the changes that the daemon has saved there\n"
    "  --spread N           deal routes that name no port over the ports 0 to N-1\n"
    "  --vrf NAME           deal flows over that VRF's ports, of the configuration or routes\n"
    "  --churn PER_SECOND   add and remove host routes that the trace does not address\n"
    "  --updates FILE       apply add/del lines or `bgpdump -m` updates along the trace\n"
    "  --rate PPS|trace     pace the packets, and report how long they waited\n"
    "  --count-waiting      with --rate, judge each packet from its scheduled arrival\n"
    "  --find-rate          search for the highest rate that passes --count-waiting\n"
    "  --decap              route the packet inside ERSPAN, GRE, VXLAN, MPLS and PPPoE\n"
    "  --ignore-checksums   repair bad IPv4 header checksums instead of dropping\n"
    "  --budget TIME|none   the limit for one packet (25us); none judges no time\n"
    "  --strict             fail even if only the host's stalls broke the budget\n"
    "  --passes N           times to run the trace (5)\n"
    "  --workers N          worker threads (1)\n"
    "  --seed N             repeat a run's hash functions and churn\n"
    "  --verdicts FILE      write NUMBER, DESTINATION, VERDICT and PORT for each packet\n"
    "  --with-prefix        and the PREFIX that it matched\n"
    "  --expect FILE        fail if any packet differs from that earlier --verdicts file\n"
    "  --out DIR            write DIR/PORT.pcap for each port that sent something\n"
    "  --report FILE        write the report as one HTML page\n"
    "  --json               print the report as JSON\n"
    "\n"
    "Exit status: 0 passed, 1 budget missed or verdicts not as expected, 2 bad usage or input.\n";

static const struct option known_options[] = {
    {"routes", required_argument, NULL, 0}, {"config", required_argument, NULL, 0},
    {"state", required_argument, NULL, 0},  {"spread", required_argument, NULL, 0},
    {"churn", required_argument, NULL, 0},  {"updates", required_argument, NULL, 0},
    {"rate", required_argument, NULL, 0},   {"count-waiting", no_argument, NULL, 0},
    {"find-rate", no_argument, NULL, 0},    {"ignore-checksums", no_argument, NULL, 0},
    {"budget", required_argument, NULL, 0}, {"strict", no_argument, NULL, 0},
    {"passes", required_argument, NULL, 0}, {"workers", required_argument, NULL, 0},
    {"seed", required_argument, NULL, 0},   {"verdicts", required_argument, NULL, 0},
    {"out", required_argument, NULL, 0},    {"report", required_argument, NULL, 0},
    {"json", no_argument, NULL, 0},         {"with-prefix", no_argument, NULL, 0},
    {"expect", required_argument, NULL, 0}, {"vrf", required_argument, NULL, 0},
    {"decap", no_argument, NULL, 0},        {0},
};

/* One run of the subcommand: its options, then what they cause to be opened. */
struct run {
    struct sf_offline_options offline;
    uint64_t workers, churn;
    const char *updates_path, *page_path;
    struct sf_output_options output;
    bool json;

    struct sf_router *router;
    bool eal_started;
    struct sf_replay_plan plan;
    struct sf_traces traces;
    const char *inputs[SF_MOST_TRACES + SF_MOST_ROUTE_FILES + 4]; /* that no output may overwrite */
    struct sf_replay *replay;
};

static bool take_option(void *context, const char *name, const char *value, struct sf_error *error)
{
    struct run *run = context;
    if (!strcmp(name, "routes") || !strcmp(name, "config") || !strcmp(name, "state") ||
        !strcmp(name, "spread") || !strcmp(name, "seed") || !strcmp(name, "vrf"))
        return sf_offline_option(&run->offline, name, value, error);
    if (strcmp(name, "workers") == 0)
        return sf_parse_number(value, "--workers", 1, SF_MAX_WORKERS, &run->workers, error);
    if (strcmp(name, "churn") == 0)
        return sf_parse_number(value, "--churn", 0, 100000000, &run->churn, error);

    if (strcmp(name, "updates") == 0) {
        if (run->updates_path)
            return sf_fail(error, "there can be only one --updates");
        run->updates_path = value;
        return sf_offline_note_input(&run->offline, value, error);
    }
    if (strcmp(name, "expect") == 0) {
        if (run->output.expect)
            return sf_fail(error, "there can be only one --expect");
        run->output.expect = value;
        return sf_offline_note_input(&run->offline, value, error);
    }
    if (strcmp(name, "with-prefix") == 0)
        run->output.with_prefix = true;
    else if (strcmp(name, "verdicts") == 0)
        run->output.verdicts = value;
    else if (strcmp(name, "out") == 0)
        run->output.directory = value;
    else if (strcmp(name, "report") == 0)
        run->page_path = value;
    else if (strcmp(name, "json") == 0)
        run->json = true;
    else if (strcmp(name, "decap") == 0)
        run->traces.decap = true;
    else
        return sf_replay_set(&run->plan.settings, name, value, error);
    return true;
}

static bool open_traces(struct run *run, int count, char **operands, struct sf_error *error)
{
    if (count == 0)
        return sf_fail(error, "name a capture to replay; see `sunflower replay --help`");
    if (!sf_traces_open(&run->traces, &run->offline, count, operands, error))
        return false;
    run->plan.traces = run->traces.list;
    run->plan.trace_count = run->traces.count;

    const char **input = run->inputs;
    for (unsigned i = 0; i < run->traces.count; i++)
        *input++ = run->traces.paths[i];
    for (unsigned i = 0; i < run->offline.route_file_count; i++)
        *input++ = run->offline.route_files[i];
    if (run->offline.config)
        *input++ = run->offline.config;
    if (run->output.expect)
        *input++ = run->output.expect;
    *input = run->updates_path;

    run->plan.inputs = (struct sf_replay_inputs){
        .traces = run->traces.paths,
        .trace_count = run->traces.count,
        .routes = run->offline.route_files,
        .route_count = run->offline.route_file_count,
        .config = run->offline.config,
        .state = run->offline.state,
        .updates = run->updates_path,
        .expect = run->output.expect,
    };
    return true;
}

static bool choose_vrf(struct run *run, struct sf_error *error)
{
    const struct sf_vrf *vrf = sf_vrfs_find(&run->router->vrfs, run->offline.vrf);
    run->plan.vrf = vrf->number;
    return sf_vrf_is_default(vrf) || sf_vrf_port_count(vrf) > 0 ||
           sf_fail(error, "the VRF %s has no port for the packets to come in by", vrf->name);
}

static bool plan_changes(struct run *run, struct sf_error *error)
{
    if (run->updates_path) {
        run->plan.updates =
            sf_updates_load(run->router, run->updates_path, run->offline.spread, error);
        if (!run->plan.updates)
            return false;
    }
    if (run->churn > 0) {
        uint64_t seed = run->offline.seed ? run->offline.seed : rte_rdtsc();
        run->plan.churn = sf_churn_create(run->router, run->churn, seed);
        if (!run->plan.churn)
            return sf_fail_memory(error);
    }
    return true;
}

static bool plan_outputs(struct run *run, struct sf_error *error)
{
    if (run->page_path && !sf_check_not_an_input(run->page_path, run->inputs, error))
        return false;
    if (!run->output.verdicts && !run->output.directory && !run->output.expect)
        return true;
    run->plan.outputs = sf_outputs_create(run->router, &run->output, run->inputs, error);
    return run->plan.outputs != NULL;
}

static bool prepare(struct run *run, int count, char **operands, struct sf_error *error)
{
    if (run->output.with_prefix && !run->output.verdicts)
        return sf_fail(error, "--with-prefix adds a column to --verdicts; give that too");
    if (!sf_replay_check(&run->plan.settings, error) || !open_traces(run, count, operands, error))
        return false;
    run->router = sf_offline_router(&run->offline, error);
    if (!run->router || !sf_traces_assign_ports(&run->traces, run->router, error) ||
        !choose_vrf(run, error) || !plan_changes(run, error) || !plan_outputs(run, error))
        return false;
    run->eal_started = sf_eal_start_offline(run->workers, error);
    if (!run->eal_started)
        return false;
    if (!sf_engine_start(run->router->engine, run->plan.settings.budget_ns))
        return sf_fail_memory(error);
    run->replay = sf_replay_create(run->router, &run->plan, error);
    return run->replay != NULL;
}

static void show_progress(const struct run *run)
{
    const struct sf_replay_settings *settings = &run->plan.settings;
    struct sf_replay_progress progress = sf_replay_progress(run->replay);
    char trial[128] = "";
    if (progress.trial > 0)
        snprintf(trial, sizeof(trial), "Trial %u, at %s packets/s. ", progress.trial,
                 sf_count_text(progress.rate).text);
    else if (settings->find_rate)
        snprintf(trial, sizeof(trial), "At full speed. ");
    if (progress.takes_census)
        fprintf(stderr, "\r\033[KCounting verdicts: %.0f%%", 100 * progress.share);
    else if (progress.pass == 0)
        fprintf(stderr, "\r\033[KReading the capture: %.0f%%", 100 * progress.share);
    else
        fprintf(stderr, "\r\033[K%sPass %u of %u: %.0f%%", trial, progress.pass, settings->passes,
                100 * progress.share);
}

static bool drive(struct run *run, struct sf_error *error)
{
    bool on_terminal = isatty(STDERR_FILENO);
    uint64_t next_progress_ns = sf_now_ns() + PROGRESS_INTERVAL_NS;
    enum sf_replay_status status;
    while ((status = sf_replay_step(run->replay, error)) < SF_REPLAY_DONE) {
        if (status == SF_REPLAY_WAITING)
            sched_yield(); /* a worker may share this CPU */
        while (status == SF_REPLAY_NEEDS_ROUTER && !sf_replay_consult(run->replay))
            continue;
        if (on_terminal && sf_now_ns() > next_progress_ns) {
            show_progress(run);
            next_progress_ns = sf_now_ns() + PROGRESS_INTERVAL_NS;
        }
    }
    if (on_terminal)
        fputs("\r\033[K", stderr);
    if (status == SF_REPLAY_FAILED)
        return false;

    struct sf_outputs *outputs = run->plan.outputs;
    run->plan.outputs = NULL;
    return !outputs || sf_outputs_finish(outputs, error);
}

static bool write_page(const struct run *run, struct sf_error *error)
{
    FILE *page = fopen(run->page_path, "we");
    if (!page)
        return sf_fail(error, "cannot write %s: %s", run->page_path, strerror(errno));
    sf_report_write_html(sf_replay_report(run->replay), page);
    return sf_finish_writing(page, run->page_path, error);
}

static bool present(const struct run *run, struct sf_error *error)
{
    if (run->page_path && !write_page(run, error))
        return false;
    const struct sf_report *report = sf_replay_report(run->replay);
    FILE *out = run->output.verdicts && strcmp(run->output.verdicts, "-") == 0 ? stderr : stdout;
    if (!run->json) {
        sf_report_print(report, out);
        return true;
    }

    json_t *json = sf_report_json(report);
    if (!json)
        return sf_fail_memory(error);
    json_dumpf(json, out, 0);
    fputc('\n', out);
    json_decref(json);
    if (report->verdicts[SF_BAD_CHECKSUM] > 0)
        sf_log("some checksums are bad; if the capture was made with offload, add "
               "--ignore-checksums");
    struct sf_sentences advice = sf_encapsulated_words(report);
    if (*advice.text)
        sf_log("%s", advice.text);
    return true;
}

static void clean_up(struct run *run)
{
    struct sf_error ignored;
    sf_replay_destroy(run->replay);
    if (run->plan.outputs)
        sf_outputs_finish(run->plan.outputs, &ignored);
    free(run->plan.churn);
    sf_updates_destroy(run->plan.updates);
    sf_router_destroy(run->router);
    sf_traces_close(&run->traces);
    if (run->eal_started)
        sf_eal_stop();
}

int sf_replay_main(int argc, char **argv)
{
    static const struct sf_option_parser parser = {"sunflower replay", help, known_options,
                                                   take_option, false};
    static struct run run;
    run.workers = 1;
    run.plan.settings.budget_ns = SF_DEFAULT_BUDGET_NS;
    run.plan.settings.passes = SF_DEFAULT_PASSES;
    run.plan.most_memory = MOST_FEED_MEMORY;
    int first = sf_parse_options(&parser, argc, argv, &run);

    struct sf_error error;
    int status;
    if (prepare(&run, argc - first, argv + first, &error) && drive(&run, &error) &&
        present(&run, &error))
        status = sf_report_passes(sf_replay_report(run.replay)) ? SF_EXIT_OK : SF_EXIT_REFUSED;
    else
        status = sf_exit_with(&error);
    clean_up(&run);
    return status;
}
