/* Listings that we know by sight but do not read, so that a refusal can say so.
 *
 * Threads: any. Cost: constant. */
#ifndef SF_CONTROL_ROUTE_FILES_FOREIGN_H
#define SF_CONTROL_ROUTE_FILES_FOREIGN_H

/* What the file that starts with `sample` seems to be, such as "Huawei's table", or NULL. */
const char *sf_foreign_format(const char *sample);

#endif
