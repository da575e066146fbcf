#include "control/router/table_names.h"

#include <stdlib.h>

struct sf_table_names {
    size_t count;
    char sorted[][SF_VRF_NAME_SIZE];
};

static int compare(const void *a, const void *b)
{
    return strcmp(a, b);
}

struct sf_table_names *sf_table_names_create(const struct sf_vrfs *vrfs, const struct sf_vrf *only)
{
    struct sf_table_names *names =
        calloc(1, sizeof(*names) + 2 * sizeof(names->sorted[0]) * vrfs->count);
    if (!names)
        return NULL;
    const struct sf_vrf *vrf;
    SF_FOR_EACH_VRF(vrf, vrfs) {
        if (only && vrf != only)
            continue;
        memcpy(names->sorted[names->count++], vrf->name, sizeof(vrf->name));
        if (vrf->table && !sf_vrf_is_default(vrf))
            snprintf(names->sorted[names->count++], sizeof(names->sorted[0]), "%u", vrf->table);
    }
    qsort(names->sorted, names->count, sizeof(names->sorted[0]), compare);
    return names;
}

bool sf_table_names_have(const struct sf_table_names *names, const char *name)
{
    return bsearch(name, names->sorted, names->count, sizeof(names->sorted[0]), compare) != NULL;
}
