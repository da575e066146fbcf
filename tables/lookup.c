/* The readers' side of levels.h. Addresses go through each level together, in runs, so that their
 * cache misses overlap. */
#include "tables/levels.h"

#define RUN 64

static void ask_hosts4(const struct sf_levels *levels, const uint32_t *addresses, uint16_t *hops,
                       size_t count)
{
    uint32_t keys[RUN], values[RUN];
    uint8_t askers[RUN];
    unsigned asking = 0;
    for (size_t i = 0; i < count; i++) {
        keys[asking] = addresses[i];
        askers[asking] = i;
        asking += hops[i] / SF_MARK;
    }
    if (asking)
        sf_cuckoo_get_batch(SF_LOAD(&levels->tables[0]), keys, values, asking);
    for (unsigned i = 0; i < asking; i++) {
        uint32_t shorter = hops[askers[i]];
        hops[askers[i]] = (values[i] == SF_NO_VALUE ? shorter : values[i]) & SF_MAX_HOP;
    }
}

void sf_levels_lookup4(const struct sf_levels *levels, const uint32_t *addresses, uint16_t *hops,
                       unsigned count)
{
    const struct sf_dense_block *block = SF_LOAD(&levels->dense.block);
    if (!block) {
        memset(hops, SF_NO_HOP, count * sizeof(*hops));
        return;
    }
    for (size_t start = 0; start < count; start += RUN) {
        size_t end = count - start < RUN ? count : start + RUN;
        unsigned marks = 0;
        for (size_t i = start; i < end; i++)
            marks |= hops[i] = sf_dense_lookup(block, addresses[i] >> 8);
        if (marks & SF_MARK)
            ask_hosts4(levels, addresses + start, hops + start, end - start);
    }
}

/* Asks one table about each address that has it among its `candidates`. A hit empties those. */
SF_INLINE void ask_table6(const struct sf_cuckoo *table, enum sf_key_width width, unsigned number,
                          const char *addresses, uint16_t *candidates, uint16_t *hops, size_t count)
{
    uint8_t askers[RUN];
    size_t asking = 0;
    for (size_t i = 0; i < count; i++) {
        askers[asking] = i;
        asking += candidates[i] >> number & 1;
    }
    if (!asking)
        return;

    char keys[RUN * SF_KEY_128];
    uint32_t values[RUN];
    for (size_t i = 0; i < asking; i++)
        sf_level_key(width, SF_FIRST_HASHED_LEVEL + 8 * number,
                     sf_bits_from(addresses + askers[i] * sizeof(sf_bits)), keys + i * width);
    sf_cuckoo_get_batch(table, keys, values, asking);
    for (size_t i = 0; i < asking; i++) {
        uint16_t missed = -(values[i] == SF_NO_VALUE);
        candidates[askers[i]] &= missed;
        hops[askers[i]] = (hops[askers[i]] & missed) | (values[i] & SF_MAX_HOP & ~missed);
    }
}

static void lookup_run6(const struct sf_levels *levels, const struct sf_dense_block *block,
                        const char *addresses, uint16_t *hops, size_t count)
{
    const _Atomic uint16_t *hints = SF_LOAD(&levels->hints);
    uint16_t candidates[RUN]; /* the tables that may hold each address, as a set */
    unsigned unhinted = SF_LOAD(&levels->tables[0]) != NULL, all = 0;
    for (size_t i = 0; i < count; i++) {
        sf_bits address = sf_bits_from(addresses + i * sizeof(address));
        hops[i] = sf_dense_lookup(block, address >> 104);
        all |= candidates[i] = unhinted | (hints ? SF_LOAD(&hints[sf_ipv6_region(address)]) : 0);
    }
    while (all) {
        unsigned number = 31 - __builtin_clz(all);
        all ^= 1U << number;
        const struct sf_cuckoo *table = SF_LOAD(&levels->tables[number]);
        enum sf_key_width width = sf_level_width(SF_FIRST_HASHED_LEVEL + 8 * number);
        if (width == SF_KEY_32)
            ask_table6(table, SF_KEY_32, number, addresses, candidates, hops, count);
        else if (width == SF_KEY_48)
            ask_table6(table, SF_KEY_48, number, addresses, candidates, hops, count);
        else
            ask_table6(table, SF_KEY_128, number, addresses, candidates, hops, count);
    }
}

void sf_levels_lookup6(const struct sf_levels *levels, const void *addresses, uint16_t *hops,
                       unsigned count)
{
    const struct sf_dense_block *block = SF_LOAD(&levels->dense.block);
    if (!block) {
        memset(hops, SF_NO_HOP, count * sizeof(*hops));
        return;
    }
    for (size_t start = 0; start < count; start += RUN)
        lookup_run6(levels, block, (const char *)addresses + start * sizeof(sf_bits), hops + start,
                    count - start < RUN ? count - start : RUN);
}
