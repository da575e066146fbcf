/* Sets of packets, lanes or devices, as the bits of a word. */
#ifndef SF_DATAPLANE_BITS_H
#define SF_DATAPLANE_BITS_H

#include <stddef.h>

/* Runs the statement that follows with `index` at each set bit, from the lowest. */
#define SF_FOR_EACH_BIT(index, bits)                                   \
    for (size_t index##_left = (bits), index;                          \
         index##_left && ((index) = __builtin_ctzll(index##_left), 1); \
         index##_left &= index##_left - 1)

#endif
