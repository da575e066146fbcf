/* Direct addressing: the key is the index, so it must be less than the number of slots. */
#include <stdlib.h>
#include <string.h>

#include "tables/study/scheme.h"

struct direct {
    uint32_t *values;
    uint32_t size;
};

static void *direct_create(const struct setup *setup, const void *parameters)
{
    (void)parameters;
    struct direct *direct = allocate(1, sizeof(*direct));
    *direct = (struct direct){allocate(setup->slots, sizeof(uint32_t)), setup->slots};
    memset(direct->values, 0xff, direct->size * sizeof(uint32_t));
    return direct;
}

static void direct_destroy(void *table)
{
    struct direct *direct = table;
    free(direct->values);
    free(direct);
}

static bool direct_put(void *table, struct entry entry)
{
    struct direct *direct = table;
    if (entry.key >= direct->size)
        return false;
    direct->values[entry.key] = entry.value;
    return true;
}

static struct answer direct_get(const void *table, uint32_t key)
{
    const struct direct *direct = table;
    return (struct answer){key < direct->size ? direct->values[key] : SF_NO_VALUE, 1};
}

static bool direct_remove(void *table, uint32_t key)
{
    return direct_get(table, key).value != SF_NO_VALUE &&
           direct_put(table, (struct entry){key, SF_NO_VALUE});
}

static size_t direct_bytes(const void *table)
{
    const struct direct *direct = table;
    return direct->size * sizeof(uint32_t);
}

static const struct operations operations = {
    .create = direct_create,
    .destroy = direct_destroy,
    .put = direct_put,
    .remove = direct_remove,
    .get = direct_get,
    .bytes = direct_bytes,
};

const struct scheme direct_scheme = {"direct", &operations, NULL};
