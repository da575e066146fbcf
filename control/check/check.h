/* `sunflower check`: whether this machine is ready for the router. It changes nothing. */
#ifndef SF_CONTROL_CHECK_CHECK_H
#define SF_CONTROL_CHECK_CHECK_H

/* Gets "check" as argv[0], and returns the exit status. */
int sf_check_main(int argc, char **argv);

#endif
