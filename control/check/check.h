/* `sunflower check`: whether this machine is ready for the router. It changes nothing. */
#ifndef SF_CHECK_H
#define SF_CHECK_H

/* Gets "check" as argv[0], and returns the exit status. */
int sf_check_main(int argc, char **argv);

#endif
