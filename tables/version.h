/* The version of these headers. To test for a release:
 *
 *     #if SF_VERSION_NUMBER >= SF_MAKE_VERSION(0, 2, 0)
 */
#ifndef SF_TABLES_VERSION_H
#define SF_TABLES_VERSION_H

#define SF_VERSION_MAJOR 0
#define SF_VERSION_MINOR 1
#define SF_VERSION_PATCH 0

#define SF_MAKE_VERSION(major, minor, patch) ((major) << 16 | (minor) << 8 | (patch))
#define SF_VERSION_NUMBER SF_MAKE_VERSION(SF_VERSION_MAJOR, SF_VERSION_MINOR, SF_VERSION_PATCH)

#endif
