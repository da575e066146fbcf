/* The subcommands of `sunflower`. Each gets its own name as argv[0] and returns the exit status. */
#ifndef SF_CONTROL_CLI_SUBCOMMANDS_H
#define SF_CONTROL_CLI_SUBCOMMANDS_H

int sf_replay_main(int argc, char **argv);
int sf_whatif_main(int argc, char **argv);
int sf_lookup_main(int argc, char **argv);
int sf_run_main(int argc, char **argv);

#endif
