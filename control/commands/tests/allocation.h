/* Makes one allocation fail, in a test that is linked with `failing_allocations`. */
#ifndef SF_CONTROL_COMMANDS_TESTS_ALLOCATION_H
#define SF_CONTROL_COMMANDS_TESTS_ALLOCATION_H

/* How many succeed first; negative once that one has failed. Atomic, since any thread allocates. */
extern _Atomic long allocations_left;

#endif
