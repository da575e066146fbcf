/* The readers' side of levels.h. Addresses take each step together, in runs, so that their cache
 * misses overlap. */
#include <rte_common.h>

#include "tables/levels.h"

#define RUN SF_DENSE_RUN

_Static_assert(RUN - 1 <= UINT8_MAX, "a position in a run fits in a byte");

static void ask_hosts4(const struct sf_levels *levels, const uint32_t *addresses, uint16_t *hops,
                       size_t count)
{
    uint32_t keys[RUN], values[RUN];
    uint8_t askers[RUN];
    unsigned asking = 0;
    for (size_t start = 0; start < count; start += 4) {
        uint64_t four = UINT64_MAX;
        if (start + 4 <= count)
            memcpy(&four, hops + start, sizeof(four));
        if (!(four & SF_MARK * 0x0001000100010001U))
            continue;
        for (size_t i = start; i < RTE_MIN(start + 4, count); i++) {
            keys[asking] = addresses[i];
            askers[asking] = i;
            asking += hops[i] >= SF_MARK ? 1 : 0;
        }
    }
    sf_cuckoo_get_batch(SF_LOAD(&levels->tables[SF_HOST_TABLE]), keys, values, asking);
    for (unsigned i = 0; i < asking; i++) {
        uint32_t shorter = hops[askers[i]];
        hops[askers[i]] = (values[i] == SF_NO_VALUE ? shorter : values[i] + 1) & SF_MAX_HOP;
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
        size_t length = RTE_MIN(count - start, (size_t)RUN);
        if (sf_dense_lookup(block, addresses + start, hops + start, length) & SF_MARK)
            ask_hosts4(levels, addresses + start, hops + start, length);
    }
}

/* Some of a run's addresses, and for each the levels at which it has yet to be looked for. */
struct askers {
    size_t count;
    uint8_t positions[RUN];
    uint16_t levels[RUN];
};

/* Counting, where a branch would often be mispredicted. */
SF_INLINE size_t add_asker(struct askers *askers, size_t count, size_t position, uint16_t levels,
                           bool wanted)
{
    askers->positions[count] = position;
    askers->levels[count] = levels;
    return count + wanted;
}

SF_INLINE sf_bits address_at(const char *addresses, size_t position)
{
    return sf_bits_from(addresses + position * sizeof(sf_bits));
}

/* Three levels are told apart faster by comparing than by scanning bits. */
SF_INLINE unsigned next_level(enum sf_key_width width, unsigned set)
{
    if (width != SF_KEY_49)
        return sf_longest_level(set);
    return SF_FIRST_HASHED_LEVEL + 8 * ((set >= sf_level_bit(40)) + (set >= sf_level_bit(48)));
}

/* Tries each asker's levels, which are all in this table, from the longest until it has a hop. */
SF_INLINE void ask_table6(const struct sf_cuckoo *table, enum sf_key_width width,
                          struct askers *askers, const char *addresses, uint16_t *hops)
{
    for (size_t count = askers->count; count > 0;) {
        char keys[RUN * SF_KEY_128];
        uint32_t values[RUN];
        for (size_t i = 0; i < count; i++)
            sf_span_key(width, address_at(addresses, askers->positions[i]),
                        next_level(width, askers->levels[i]), keys + i * width);
        sf_cuckoo_get_batch(table, keys, values, count);

        size_t missed = 0, left = 0;
        for (size_t i = 0; i < count; i++) {
            hops[askers->positions[i]] = (values[i] + 1) & SF_MAX_HOP;
            missed = add_asker(askers, missed, askers->positions[i], askers->levels[i],
                               values[i] == SF_NO_VALUE);
        }
        for (size_t i = 0; i < missed; i++) {
            uint16_t rest = askers->levels[i] ^ sf_level_bit(next_level(width, askers->levels[i]));
            left = add_asker(askers, left, askers->positions[i], rest, rest != 0);
        }
        count = left;
    }
}

/* Picks the addresses that have no hop yet and are hinted at some of these levels. */
static void pick(struct askers *askers, const uint16_t *hinted, uint16_t levels,
                 const uint16_t *hops, size_t count)
{
    uint16_t wanted[RUN + 3];
    for (size_t i = 0; i < count; i++)
        wanted[i] = hinted[i] & (hops[i] == SF_NO_HOP ? levels : 0);
    memset(wanted + count, 0, 3 * sizeof(*wanted));
    size_t picked = 0;
    for (size_t start = 0; start < count; start += 4) {
        uint64_t four;
        memcpy(&four, wanted + start, sizeof(four));
        if (four)
            for (size_t i = start; i < start + 4; i++)
                picked = add_asker(askers, picked, i, wanted[i], wanted[i] != 0);
    }
    askers->count = picked;
}

static void ask_dense6(const struct sf_dense_block *block, const struct askers *askers,
                       const char *addresses, uint16_t *hops)
{
    uint32_t tops[RUN];
    uint16_t found[RUN];
    for (size_t i = 0; i < askers->count; i++)
        tops[i] = address_at(addresses, askers->positions[i]) >> 96;
    sf_dense_lookup(block, tops, found, askers->count);
    for (size_t i = 0; i < askers->count; i++)
        hops[askers->positions[i]] = found[i];
}

static void lookup_run6(const struct sf_levels *levels, const struct sf_dense_block *block,
                        const char *addresses, uint16_t *hops, size_t count)
{
    const unsigned host = sf_level_bit(128), narrow = 2 * sf_level_bit(SF_LAST_NARROW_LEVEL) - 1;
    const unsigned wide = host - 1 - narrow, dense = 2 * host;
    const _Atomic uint16_t *hints = SF_LOAD(&levels->hints);
    uint16_t hinted[RUN], all = 0;
    uint16_t unhinted = dense | (SF_LOAD(&levels->tables[SF_NARROW_TABLE]) ? sf_level_bit(32) : 0);
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++)
        hinted[i] = hints ? SF_LOAD(&hints[sf_ipv6_region(address_at(addresses, i))]) : 0;
    for (size_t i = 0; i < count; i++) {
        all |= hinted[i] |= unhinted;
        hops[i] = SF_NO_HOP;
    }

    struct askers askers;
    if (all & host) {
        pick(&askers, hinted, host, hops, count);
        ask_table6(SF_LOAD(&levels->tables[SF_HOST_TABLE]), SF_KEY_128, &askers, addresses, hops);
    }
    if (all & wide) {
        pick(&askers, hinted, wide, hops, count);
        ask_table6(SF_LOAD(&levels->tables[SF_WIDE_TABLE]), SF_KEY_128, &askers, addresses, hops);
    }
    pick(&askers, hinted, narrow, hops, count);
    ask_table6(SF_LOAD(&levels->tables[SF_NARROW_TABLE]), SF_KEY_49, &askers, addresses, hops);
    pick(&askers, hinted, dense, hops, count);
    ask_dense6(block, &askers, addresses, hops);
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
                    RTE_MIN(count - start, (size_t)RUN));
}
