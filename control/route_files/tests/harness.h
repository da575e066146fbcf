/* What the fuzz targets of the route readers share. */
#ifndef SF_CONTROL_ROUTE_FILES_TESTS_HARNESS_H
#define SF_CONTROL_ROUTE_FILES_TESTS_HARNESS_H

#include <stddef.h>
#include <stdint.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Reads the bytes as a file. Aborts unless each route prints as a line that reads back the same,
 * and any error names the file. */
void fuzz_route_reader(const uint8_t *data, size_t size, bool updates);

#endif
