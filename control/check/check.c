#include "control/check/check.h"

#include <unistd.h>

#include "control/base/options.h"
#include "control/base/text.h"
#include "control/check/cores.h"
#include "control/check/devices.h"
#include "control/mgmt/startup.h"

#define SERVICE_CONFIG "/etc/sunflower/sunflower.conf"

static const char help[] =
    "Usage: sunflower check [OPTION...] [-- EAL ARGUMENTS]\n"
    "\n"
    "Says whether this machine is ready for `sunflower run` with the same options, and how to "
    "mend\n"
    "it. Changes nothing. Exits with 1 if the router or a port would stay down.\n"
    "\n"
    "  --config FILE   whose ports to check (" SERVICE_CONFIG ")\n"
    "  --state DIR     with the changes that the router has saved there\n"
    "  --workers N     worker threads; or give the EAL's -l (as in " SF_SERVICE_OPTIONS ")\n"
    "  --json          print the findings as JSON\n";

struct options {
    const char *config, *state;
    uint64_t workers;
    bool json;
};

static bool take_option(void *context, const char *name, const char *value, struct sf_error *error)
{
    struct options *options = context;
    if (strcmp(name, "workers") == 0)
        return sf_parse_number(value, "--workers", 1, SF_MAX_WORKERS, &options->workers, error);
    if (strcmp(name, "json") == 0) {
        options->json = true;
        return true;
    }
    const char **path = strcmp(name, "state") == 0 ? &options->state : &options->config;
    if (*path)
        return sf_fail(error, "there can be only one --%s", name);
    *path = value;
    return true;
}

static int examine(const struct options *options, const struct sf_plan *plan)
{
    struct sf_error error;
    struct sf_router *router = sf_router_create(true, 0, &error);
    if (!router || !sf_start_offline(router, options->config, options->state, &error)) {
        sf_router_destroy(router);
        return sf_exit_with(&error);
    }
    struct sf_checklist list = {.entries = json_array()};
    sf_examine_devices(&router->ports, plan, &list);
    sf_examine_cores(plan, &list);
    sf_router_destroy(router);
    if (!sf_checklist_print(&list, options->json, stdout, &error))
        return sf_exit_with(&error);
    return list.worst == SF_FAULT ? SF_EXIT_REFUSED : SF_EXIT_OK;
}

int sf_check_main(int argc, char **argv)
{
    static const struct option known[] = {
        {"config", required_argument, NULL, 0},
        {"state", required_argument, NULL, 0},
        {"workers", required_argument, NULL, 0},
        {"json", no_argument, NULL, 0},
        {0},
    };
    static const struct sf_option_parser parser = {"sunflower check", help, known, take_option,
                                                   true};
    struct options options = {0};
    int first = sf_parse_options(&parser, argc, argv, &options);
    if (!options.config && access(SERVICE_CONFIG, F_OK) == 0)
        options.config = SERVICE_CONFIG;

    struct sf_error error;
    struct sf_plan plan;
    bool planned = first < argc && strcmp(argv[first - 1], "--") != 0
                       ? sf_fail(&error, "unexpected \"%s\"; EAL arguments follow --", argv[first])
                       : sf_plan_make(&plan, options.workers, argc - first, argv + first, &error);
    return planned ? examine(&options, &plan) : sf_exit_with(&error);
}
