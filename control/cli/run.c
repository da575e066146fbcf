#include <linux/rtnetlink.h>

#include "control/base/options.h"
#include "control/base/text.h"
#include "control/cli/subcommands.h"
#include "control/daemon/daemon.h"
#include "control/jobs/log.h"
#include "control/slowpath/slowpath.h"
#include "control/syntax/syntax.h"

static const char help[] =
    "Usage: sunflower run [OPTION...] [-- EAL ARGUMENTS]\n"
    "\n"
    "Forwards packets until SIGINT or SIGTERM. It opens only the devices that `port add` names.\n"
    "\n"
    "  --config FILE             commands to apply at the start, and on SIGHUP\n"
    "  --socket PATH             the control socket (" SF_DEFAULT_SOCKET ")\n"
    "  --state DIR               save changes here; of those and edits to FILE, the later win\n"
    "  --workers N               worker threads, on the last N CPUs (1); or give the EAL's -l\n"
    "  --metrics [ADDRESS:]PORT  serve Prometheus metrics, on loopback unless told otherwise\n"
    "  --follow-kernel TABLE     copy the routes of a Linux table: main, or a number\n"
    "  --neighbor-timeout TIME   how long a neighbour's answer is believed (30s)\n"
    "  --flow-salt N             decides which flows share a path (made from the router's "
    "identity)\n";

static bool take_table(const char *value, uint64_t *table, struct sf_error *error)
{
    if (*table)
        return sf_fail(error, "there can be only one --follow-kernel");
    *table = RT_TABLE_MAIN;
    return strcmp(value, "main") == 0 ||
           sf_parse_number(value, "--follow-kernel, unless it is main,", 1, UINT32_MAX, table,
                           error);
}

static bool take_option(void *context, const char *name, const char *value, struct sf_error *error)
{
    struct sf_daemon_options *options = context;
    if (strcmp(name, "workers") == 0)
        return sf_parse_number(value, "--workers", 1, SF_MAX_WORKERS, &options->workers, error);
    if (strcmp(name, "follow-kernel") == 0)
        return take_table(value, &options->kernel_table, error);
    if (strcmp(name, "neighbor-timeout") == 0)
        return sf_parse_duration(value, "--neighbor-timeout", &options->neighbor_timeout_ns, error);
    if (strcmp(name, "flow-salt") == 0) {
        options->has_flow_salt = true;
        return sf_parse_number(value, "--flow-salt", 0, UINT32_MAX, &options->flow_salt, error);
    }

    const char **path = strcmp(name, "config") == 0   ? &options->config
                        : strcmp(name, "socket") == 0 ? &options->socket
                        : strcmp(name, "state") == 0  ? &options->state
                                                      : &options->metrics;
    if (*path)
        return sf_fail(error, "there can be only one --%s", name);
    *path = value;
    return true;
}

int sf_run_main(int argc, char **argv)
{
    static const struct option known[] = {
        {"config", required_argument, NULL, 0},
        {"socket", required_argument, NULL, 0},
        {"state", required_argument, NULL, 0},
        {"workers", required_argument, NULL, 0},
        {"metrics", required_argument, NULL, 0},
        {"follow-kernel", required_argument, NULL, 0},
        {"neighbor-timeout", required_argument, NULL, 0},
        {"flow-salt", required_argument, NULL, 0},
        {0},
    };
    static const struct sf_option_parser parser = {"sunflower run", help, known, take_option, true};
    struct sf_daemon_options options = {
        .neighbor_timeout_ns = SF_DEFAULT_NEIGHBOR_TIMEOUT_NS, .word_count = argc, .words = argv};
    int first = sf_parse_options(&parser, argc, argv, &options);
    options.socket = options.socket ? options.socket : SF_DEFAULT_SOCKET;
    options.eal_count = argc - first;
    options.eal_arguments = argv + first;

    struct sf_error error;
    bool ran = first < argc && strcmp(argv[first - 1], "--") != 0
                   ? sf_fail(&error, "unexpected \"%s\"; EAL arguments follow --", argv[first])
                   : sf_log_open(&error) && sf_daemon_run(&options, &error);
    return ran ? SF_EXIT_OK : sf_exit_with(&error);
}
