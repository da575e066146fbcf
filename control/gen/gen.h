/* `sunflower gen`: synthetic routes and traces. */
#ifndef SF_CONTROL_GEN_GEN_H
#define SF_CONTROL_GEN_GEN_H

/* argv[0] is "gen". Returns the exit status. */
int sf_gen_main(int argc, char **argv);

#endif
