#include "tables/study/probes.h"

#include <stdlib.h>

#include "tables/bench/report.h"

static uint32_t put_until_refused(const struct scheme *scheme, void *table, const uint32_t *keys,
                                  uint32_t count)
{
    uint32_t done = 0;
    while (done < count && scheme->operations->put(table, (struct entry){keys[done], done}))
        done++;
    return done;
}

void *fill(const struct scheme *scheme, const struct setup *setup, const uint32_t *keys)
{
    void *table = scheme->operations->create(setup, scheme->parameters);
    if (scheme->operations->build) {
        struct entry *entries = allocate(setup->keys, sizeof(*entries));
        for (uint32_t i = 0; i < setup->keys; i++)
            entries[i] = (struct entry){keys[i], i};
        scheme->operations->build(table, entries, setup->keys);
        free(entries);
    } else if (put_until_refused(scheme, table, keys, setup->keys) < setup->keys) {
        scheme->operations->destroy(table);
        return NULL;
    }
    return table;
}

double load_when_full(const struct scheme *scheme, const struct setup *setup, const uint32_t *keys)
{
    void *table = scheme->operations->create(setup, scheme->parameters);
    uint32_t held = put_until_refused(scheme, table, keys, setup->slots);
    scheme->operations->destroy(table);
    return (double)held / setup->slots;
}

double bucketed_load_when_full(struct setup setup, const uint32_t *keys)
{
    setup.slots = 2 * BUCKETS_IN_A_WAY(setup.slots) * SF_NARROW_SLOTS;
    return load_when_full(&cuckoo_bucketed_scheme, &setup, keys);
}

struct probes count_probes(const struct scheme *scheme, const void *table, const uint32_t *keys,
                           uint32_t present, uint32_t absent)
{
    struct probes probes = {0};
    for (uint32_t i = 0; i < present + absent; i++) {
        struct answer answer = scheme->operations->get(table, keys[i]);
        if (answer.value != (i < present ? i : SF_NO_VALUE))
            die(EXIT_FAILURE, "%s gave a wrong answer for key %#x", scheme->name, keys[i]);
        *(i < present ? &probes.hit : &probes.miss) += answer.probes;
        if (answer.probes > probes.most) {
            probes.most = answer.probes;
            probes.worst_key = keys[i];
        }
    }
    probes.hit /= present;
    probes.miss /= absent;
    return probes;
}

double false_positive_rate(const void *bloom_table, const uint32_t *absent_keys, uint32_t count)
{
    uint32_t admitted = 0;
    for (uint32_t i = 0; i < count; i++)
        admitted += bloom_admits(bloom_table, absent_keys[i]);
    return (double)admitted / count;
}
