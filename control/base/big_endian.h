/* Reading and writing numbers in network order, at any alignment. */
#ifndef SF_CONTROL_BASE_BIG_ENDIAN_H
#define SF_CONTROL_BASE_BIG_ENDIAN_H

#include <stdint.h>

static inline uint16_t sf_get16(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

static inline void sf_put16(uint8_t *out, uint32_t value)
{
    out[0] = (uint8_t)(value >> 8);
    out[1] = (uint8_t)value;
}

static inline void sf_put32(uint8_t *out, uint32_t value)
{
    sf_put16(out, value >> 16);
    sf_put16(out + 2, value);
}

#endif
