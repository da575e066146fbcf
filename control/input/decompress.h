/* Compressed inputs. */
#ifndef SF_CONTROL_INPUT_DECOMPRESS_H
#define SF_CONTROL_INPUT_DECOMPRESS_H

#include "control/input/input.h"

/* Stacks a decompressor if the input starts as gzip, bzip2, xz or zstd does. */
bool sf_input_decompress(struct sf_input *input, struct sf_error *error);

#endif
