#include <errno.h>

#include "control/base/files.h"
#include "control/base/options.h"
#include "control/cli/subcommands.h"
#include "control/cli/traces.h"
#include "control/cli/two_routers.h"
#include "control/replay/outputs.h"
#include "control/whatif/failure.h"
#include "control/whatif/report.h"
#include "control/whatif/space.h"
#include "control/whatif/traffic.h"

#define MOST_FAILURES 64

static const char help[] =
    "Usage: sunflower whatif {--config FILE | --routes FILE} CHANGE [OPTION...] [[PORT=]TRACE...]\n"
    "\n"
    "Says what traffic a change would lose, move and gain. Without a trace, it compares every\n"
    "address and mroute. No device is opened. - is stdin. CHANGE is one of:\n"
    "\n"
    "  --changes FILE       these commands are run\n"
    "  --against FILE       this table or configuration takes the first one's place\n"
    "  --fail PORT          the link of this port, or of a bond's member, goes down; may be "
    "repeated\n"
    "  --fail-each          each port fails in turn, and the worst comes first\n"
    "\n"
    "  --routes FILE        routes, in any supported format\n"
    "  --config FILE        a daemon's configuration\n"
    "  --state DIR          with the changes that the daemon has saved there\n"
    "  --spread N           deal routes that name no port over the ports 0 to N-1\n"
    "  --vrf NAME           look only in that VRF, of the configuration or of the routes\n"
    "  --flow-salt N        choose among paths as the router with that salt does (0)\n"
    "  --decap              route the packet inside ERSPAN, GRE, VXLAN, MPLS and PPPoE\n"
    "  --ignore-checksums   repair bad IPv4 header checksums instead of dropping\n"
    "  --report FILE        write the report as one HTML page\n"
    "  --json               print the report as JSON, with every row\n"
    "\n"
    "Exit status: 0 nothing is lost, 1 something is lost, 2 bad usage or input.\n";

static const struct option known_options[] = {
    {"changes", required_argument, NULL, 0},
    {"against", required_argument, NULL, 0},
    {"fail", required_argument, NULL, 0},
    {"fail-each", no_argument, NULL, 0},
    {"routes", required_argument, NULL, 0},
    {"config", required_argument, NULL, 0},
    {"state", required_argument, NULL, 0},
    {"spread", required_argument, NULL, 0},
    {"vrf", required_argument, NULL, 0},
    {"flow-salt", required_argument, NULL, 0},
    {"decap", no_argument, NULL, 0},
    {"ignore-checksums", no_argument, NULL, 0},
    {"report", required_argument, NULL, 0},
    {"json", no_argument, NULL, 0},
    {0},
};

/* One run of the subcommand: its options, then what they cause to be opened. */
struct run {
    struct sf_offline_options offline;
    const char *changes, *against, *page_path;
    const char *failures[MOST_FAILURES];
    unsigned failure_count;
    uint64_t flow_salt;
    bool fails_each, ignore_checksums, json;

    struct sf_traces traces;
    const char *inputs[SF_MOST_TRACES + SF_MOST_ROUTE_FILES + 3];
    struct sf_router *routers[SF_SIDES];
    struct sf_comparison *comparison;
};

static bool take_file(struct run *run, const char **place, const char *name, const char *value,
                      struct sf_error *error)
{
    if (*place)
        return sf_fail(error, "there can be only one --%s", name);
    *place = value;
    return sf_offline_note_input(&run->offline, value, error);
}

static bool take_option(void *context, const char *name, const char *value, struct sf_error *error)
{
    struct run *run = context;
    if (strcmp(name, "changes") == 0)
        return take_file(run, &run->changes, name, value, error);
    if (strcmp(name, "against") == 0)
        return take_file(run, &run->against, name, value, error);
    if (strcmp(name, "flow-salt") == 0)
        return sf_parse_number(value, "--flow-salt", 0, UINT32_MAX, &run->flow_salt, error);
    if (strcmp(name, "fail") == 0) {
        if (run->failure_count == MOST_FAILURES)
            return sf_fail(error, "more than %d links to fail", MOST_FAILURES);
        run->failures[run->failure_count++] = value;
    } else if (strcmp(name, "fail-each") == 0) {
        run->fails_each = true;
    } else if (strcmp(name, "decap") == 0) {
        run->traces.decap = true;
    } else if (strcmp(name, "ignore-checksums") == 0) {
        run->ignore_checksums = true;
    } else if (strcmp(name, "report") == 0) {
        run->page_path = value;
    } else if (strcmp(name, "json") == 0) {
        run->json = true;
    } else {
        return sf_offline_option(&run->offline, name, value, error);
    }
    return true;
}

static bool check_usage(const struct run *run, struct sf_error *error)
{
    const struct sf_offline_options *offline = &run->offline;
    if (!offline->config && !offline->state && offline->route_file_count == 0)
        return sf_fail(error, "name the router as it is now, with --config or --routes");
    return !!run->changes + !!run->against + !!run->failure_count + run->fails_each == 1 ||
           sf_fail(error, "give one of --changes, --against, --fail and --fail-each");
}

static bool list_inputs(struct run *run, struct sf_error *error)
{
    const char **input = run->inputs;
    if (run->offline.config)
        *input++ = run->offline.config;
    for (unsigned i = 0; i < run->offline.route_file_count; i++)
        *input++ = run->offline.route_files[i];
    if (run->changes || run->against)
        *input++ = run->changes ? run->changes : run->against;
    for (unsigned i = 0; i < run->traces.count; i++)
        *input++ = run->traces.paths[i];
    return !run->page_path || sf_check_not_an_input(run->page_path, run->inputs, error);
}

static bool prepare_routers(struct run *run, struct sf_error *error)
{
    bool is_reconfigured;
    if (!sf_build_routers(run->routers, &run->offline, run->against, &is_reconfigured, error))
        return false;
    struct sf_router *before = run->routers[SF_BEFORE], *after = run->routers[SF_AFTER];
    /* A port that another configuration lacks is gone, and its traces with it. The first router
     * comes last, since the traces keep its numbers. */
    if (run->traces.count > 0 &&
        !((is_reconfigured || sf_traces_assign_ports(&run->traces, after, error)) &&
          sf_traces_assign_ports(&run->traces, before, error)))
        return false;
    if (run->changes &&
        !sf_make_changes(after, run->changes, run->offline.route_file_count > 0, error))
        return false;
    sf_mind_jumbo_frames(run->routers);
    if (!sf_cut_links(after, run->failures, run->failure_count, error))
        return false;
    for (unsigned which = 0; which < SF_SIDES; which++) {
        struct sf_router *router = run->routers[which];
        sf_router_set_flow_salt(router, run->flow_salt);
        while (router->jobs->count > 0)
            sf_jobs_turn(router->jobs);
    }
    return true;
}

static bool compare(struct run *run, struct sf_error *error)
{
    run->comparison = sf_comparison_create(run->routers, run->fails_each, run->ignore_checksums);
    if (!run->comparison)
        return sf_fail_memory(error);
    const struct sf_traces *traces = &run->traces;
    bool asked = traces->count > 0
                     ? sf_ask_about_traces(run->comparison, traces->list, traces->count,
                                           run->offline.vrf, error)
                     : sf_ask_about_addresses(run->comparison, run->offline.vrf, error);
    return asked && sf_comparison_finish(run->comparison, error);
}

static void state_premise(const struct run *run, char *premise, size_t size)
{
    const char *path = run->changes ? run->changes : run->against;
    if (path)
        snprintf(premise, size, "With %s", strcmp(path, "-") == 0 ? "stdin" : path);
    else if (run->failure_count == 1)
        snprintf(premise, size, "If %s fails", run->failures[0]);
    else if (run->failure_count == 2)
        snprintf(premise, size, "If %s and %s fail", run->failures[0], run->failures[1]);
    else
        snprintf(premise, size, "If those %u links fail", run->failure_count);
}

static bool write_page(const struct sf_whatif_report *report, const char *path,
                       struct sf_error *error)
{
    FILE *page = fopen(path, "we");
    if (!page)
        return sf_fail(error, "cannot write %s: %s", path, strerror(errno));
    bool is_whole = sf_whatif_write_html(report, page);
    return sf_finish_writing(page, path, error) && (is_whole || sf_fail_memory(error));
}

static bool present(const struct run *run, struct sf_error *error)
{
    char premise[256];
    state_premise(run, premise, sizeof(premise));
    struct sf_whatif_report report = {run->comparison, premise, run->inputs};
    if (run->page_path && !write_page(&report, run->page_path, error))
        return false;
    if (!run->json)
        return sf_whatif_print(&report, stdout) || sf_fail_memory(error);
    sf_whatif_write_json(run->comparison, stdout);
    return true;
}

int sf_whatif_main(int argc, char **argv)
{
    static const struct sf_option_parser parser = {"sunflower whatif", help, known_options,
                                                   take_option, false};
    static struct run run;
    int first = sf_parse_options(&parser, argc, argv, &run);

    struct sf_error error;
    int status;
    if (check_usage(&run, &error) &&
        sf_traces_open(&run.traces, &run.offline, argc - first, argv + first, &error) &&
        list_inputs(&run, &error) && prepare_routers(&run, &error) && compare(&run, &error) &&
        present(&run, &error))
        status = sf_comparison_has_loss(run.comparison) ? SF_EXIT_REFUSED : SF_EXIT_OK;
    else
        status = sf_exit_with(&error);
    sf_comparison_destroy(run.comparison);
    for (unsigned which = 0; which < SF_SIDES; which++)
        sf_router_destroy(run.routers[which]);
    sf_traces_close(&run.traces);
    return status;
}
