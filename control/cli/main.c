#include <signal.h>
#include <string.h>

#include "control/base/files.h"
#include "control/check/check.h"
#include "control/cli/subcommands.h"
#include "control/gen/gen.h"
#include "control/selftest/selftest.h"

static const char help[] =
    "Usage: sunflower COMMAND [OPTION...]\n"
    "\n"
    "  replay    run captures through the workers and judge the time budget\n"
    "  whatif    say what traffic a change or a failure would lose, move and gain\n"
    "  lookup    print the port for each address\n"
    "  gen       make synthetic routes or a trace\n"
    "  run       forward packets on real ports; sunflowerctl configures it\n"
    "  check     say whether this machine is ready for that, and how to mend it\n"
    "  selftest  try the router on two ports that a cable joins\n"
    "\n"
    "`sunflower COMMAND --help` says more. `sunflower --version` gives the version.\n";

static int dispatch(int argc, char **argv)
{
    static const struct {
        const char *name;
        int (*run)(int argc, char **argv);
    } subcommands[] = {
        {"replay", sf_replay_main},     {"whatif", sf_whatif_main}, {"lookup", sf_lookup_main},
        {"gen", sf_gen_main},           {"run", sf_run_main},       {"check", sf_check_main},
        {"selftest", sf_selftest_main},
    };
    for (size_t i = 0; i < sizeof(subcommands) / sizeof(subcommands[0]); i++)
        if (strcmp(argv[0], subcommands[i].name) == 0)
            return subcommands[i].run(argc, argv);

    if (strcmp(argv[0], "--version") == 0) {
        puts("sunflower " SF_VERSION);
    } else if (!strcmp(argv[0], "--help") || !strcmp(argv[0], "-h") || !strcmp(argv[0], "help")) {
        fputs(help, stdout);
    } else {
        sf_log("there is no command \"%s\"; see `sunflower --help`", argv[0]);
        return SF_EXIT_BAD_INPUT;
    }
    return SF_EXIT_OK;
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        fputs(help, stderr);
        return SF_EXIT_BAD_INPUT;
    }
    signal(SIGXFSZ, SIG_IGN); /* a file that may not grow is then an error like a full disk */
    int status = dispatch(argc - 1, argv + 1);

    struct sf_error error;
    if (status != SF_EXIT_BAD_INPUT && !sf_finish_writing(stdout, "standard output", &error))
        return sf_exit_with(&error);
    return status;
}
