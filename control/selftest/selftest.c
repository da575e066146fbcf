#include "control/selftest/selftest.h"

#include <unistd.h>

#include "control/base/options.h"
#include "control/base/text.h"
#include "control/selftest/checks.h"
#include "control/selftest/guard.h"
#include "control/selftest/report.h"
#include "dataplane/clock.h"

#define LONGEST_NS (60 * SF_NS_PER_SECOND)
#define WARNING_SECONDS 3

static const char help[] =
    "Usage: sunflower selftest [OPTION...] DEVICE DEVICE [SETTING...] [-- EAL ARGUMENTS]\n"
    "\n"
    "Tests the router on two ports that a cable joins to each other, and to nothing else. It "
    "sends\n"
    "frames on both, at full rate for a few seconds, and refuses devices that are in use.\n"
    "\n"
    "DEVICE and SETTING are as for `port add`. Settings, such as `speed 25g fec rs`, are for "
    "both.\n"
    "\n"
    "  --workers N      worker threads (2, given 3 CPUs); or give the EAL's -l\n"
    "  --budget TIME    the limit for the wire-to-wire time (25us)\n"
    "  --duration TIME  of each of the four measurements (1s)\n"
    "  --wait TIME      for a link (15s); a frame is lost after a tenth of this\n"
    "  --json           print the report as JSON\n";

static bool take_option(void *context, const char *name, const char *value, struct sf_error *error)
{
    struct sf_selftest_options *options = context;
    if (strcmp(name, "json") == 0) {
        options->json = true;
        return true;
    }
    if (strcmp(name, "workers") == 0)
        return sf_parse_number(value, "--workers", 1, SF_MAX_WORKERS, &options->workers, error);
    uint64_t *ns = strcmp(name, "budget") == 0 ? &options->budget_ns
                   : strcmp(name, "wait") == 0 ? &options->wait_ns
                                               : &options->duration_ns;
    char flag[16];
    snprintf(flag, sizeof(flag), "--%s", name);
    return sf_parse_duration(value, flag, ns, error) &&
           (*ns <= LONGEST_NS || sf_fail(error, "%s is at most 60s", flag));
}

/* What the device itself is told, but for what would make the two ports the same or silent. */
static bool suits_the_test(const struct sf_port_attribute *attribute)
{
    return attribute && attribute->effects & SF_RESTARTS_DEVICE && !attribute->is_bare &&
           attribute->type != SF_ATTRIBUTE_MAC;
}

static bool refuse_setting(const char *word, struct sf_error *error)
{
    char names[256] = "";
    SF_FOR_EACH_PORT_ATTRIBUTE(attribute)
        if (suits_the_test(attribute))
            snprintf(names + strlen(names), sizeof(names) - strlen(names), "%s%s",
                     *names ? ", " : "", attribute->name);
    return sf_fail(error, "unexpected \"%.40s\"; after the two devices, the settings are: %s", word,
                   names);
}

static bool parse_settings(char **words, int count, struct sf_port_request *port,
                           struct sf_error *error)
{
    for (int i = 0; i < count; i += 2) {
        const struct sf_port_attribute *attribute = sf_port_attribute_find(words[i]);
        if (!suits_the_test(attribute))
            return refuse_setting(words[i], error);
        if (i + 1 == count)
            return sf_fail(error, "\"%s\" needs a value after it", words[i]);
        if (!sf_port_attribute_parse(attribute, words[i + 1], port, error))
            return false;
    }
    return !port->mtu || port->mtu >= SF_MIN_IPV6_MTU ||
           sf_fail(error, "the test sends IPv6, which needs an MTU of at least %d",
                   SF_MIN_IPV6_MTU);
}

static bool parse_ports(char **words, int count, struct sf_port_request *ports,
                        struct sf_error *error)
{
    if (count < SF_ENDS)
        return sf_fail(error, "name two devices, as in `sunflower selftest 0000:3b:00.0 "
                              "0000:3b:00.1`; see `sunflower selftest --help`");
    for (unsigned end = 0; end < SF_ENDS; end++) {
        struct sf_port_request *port = &ports[end];
        port->name[0] = sf_end_name(end);
        if (!sf_copy_name(port->device, sizeof(port->device), "a device", words[end], error) ||
            !parse_settings(words + SF_ENDS, count - SF_ENDS, port, error))
            return false;
    }
    return true;
}

static bool check_devices(const struct sf_selftest_options *options, struct sf_guard *guard,
                          struct sf_error *error)
{
    const char *first = options->ports[0].device, *second = options->ports[1].device;
    char interfaces[SF_ENDS][IFNAMSIZ];
    if (sf_device_list_clashes(first, second) ||
        (sf_device_argument(first, ",iface=", interfaces[0], IFNAMSIZ) &&
         sf_device_argument(second, ",iface=", interfaces[1], IFNAMSIZ) &&
         strcmp(interfaces[0], interfaces[1]) == 0))
        return sf_fail(error, "the two devices must differ, in name and in interface");
    for (int i = 0; i < options->eal_count; i++) {
        const char *word = options->eal_arguments[i];
        if (strncmp(word, "-b", 2) == 0 || strncmp(word, "--block", 7) == 0)
            return sf_fail(error, "with a block list DPDK would open devices that were not named; "
                                  "leave it out");
        if (!sf_guard_check(guard, word, error))
            return false;
    }
    return sf_guard_check(guard, first, error) && sf_guard_check(guard, second, error);
}

static void warn(const struct sf_selftest_options *options)
{
    sf_log("about to send test frames on %s and %s, at full rate once each hears the other",
           options->ports[0].device, options->ports[1].device);
    if (!isatty(STDERR_FILENO))
        return;
    sf_log("starting in %d seconds; Ctrl-C stops it at any time", WARNING_SECONDS);
    sleep(WARNING_SECONDS);
}

static int run(const struct sf_selftest_options *options)
{
    struct sf_error error;
    struct sf_guard guard = {0};
    if (!check_devices(options, &guard, &error))
        return sf_exit_with(&error);
    warn(options);

    static struct sf_selftest_results results;
    struct sf_bench bench = {.options = options};
    bool opened = sf_bench_open(&bench, &error);
    if (opened)
        sf_selftest_run_checks(&bench, &results);
    /* Before the close, so that a driver that hangs or crashes there does not cost the report. */
    bool printed = opened && sf_selftest_print(options, &results, stdout, &error);
    fflush(stdout);
    sf_bench_close(&bench);
    sf_guard_restore(&guard);
    if (!printed)
        return sf_exit_with(&error);
    return sf_results_pass(&results) ? SF_EXIT_OK : SF_EXIT_REFUSED;
}

int sf_selftest_main(int argc, char **argv)
{
    static const struct option known[] = {
        {"workers", required_argument, NULL, 0},  {"budget", required_argument, NULL, 0},
        {"duration", required_argument, NULL, 0}, {"wait", required_argument, NULL, 0},
        {"json", no_argument, NULL, 0},           {0},
    };
    static const struct sf_option_parser parser = {"sunflower selftest", help, known, take_option,
                                                   false};
    struct sf_selftest_options options = {.budget_ns = SF_DEFAULT_BUDGET_NS,
                                          .duration_ns = SF_NS_PER_SECOND,
                                          .wait_ns = 15 * SF_NS_PER_SECOND};
    int own = 1;
    while (own < argc && strcmp(argv[own], "--") != 0)
        own++;
    options.eal_count = own < argc ? argc - own - 1 : 0;
    options.eal_arguments = argv + argc - options.eal_count;
    int first = sf_parse_options(&parser, own, argv, &options);

    struct sf_error error;
    return parse_ports(argv + first, own - first, options.ports, &error) ? run(&options)
                                                                         : sf_exit_with(&error);
}
