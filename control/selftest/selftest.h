/* `sunflower selftest`: the router against itself, on two ports that a cable joins.
 *
 * Each part knows only those on the lines below it:
 *
 *     selftest         the command line
 *     checks, report   what is tried, in which order; printing it
 *     exchange, loop   a few frames across the cable; frames that go round, for rate and time
 *     driver           asking the drivers directly
 *     bench, frames    the router with its two ports; making frames
 *     guard            refusing devices that are in use
 *     netdev           what Linux says of an interface
 *
 * Threads, for all of it but where it says otherwise: the control thread, which here may block. */
#ifndef SF_CONTROL_SELFTEST_SELFTEST_H
#define SF_CONTROL_SELFTEST_SELFTEST_H

int sf_selftest_main(int argc, char **argv);

#endif
