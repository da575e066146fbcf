/* How a command that runs until it is interrupted hears of that: by Ctrl-C or SIGTERM, or because
 * nothing reads its output any more. */
#ifndef SF_CONTROL_CTL_INTERRUPT_H
#define SF_CONTROL_CTL_INTERRUPT_H

/* Until the release, the first interruption only sends a blank line to `socket`, unless that is -1.
 * In case the command cannot end, a later Ctrl-C kills the program, as SIGTERM does after 2 s. */
void sf_interrupt_catch(int socket);

/* Returns the signal of the interruption, SIGPIPE for any failure of the output, or 0. */
int sf_interrupt_release(void);

/* Flushes stdout, and waits until `fd` is readable, the time is up or an interruption comes. Either
 * may be -1. Returns whether there has been no interruption. */
bool sf_interrupt_wait(int fd, int timeout_ms);

#endif
