/* One cache line of a cuckoo table: its two layouts, and how a slot is read and written.
 *
 * A key has "spilled" from its first bucket if it lives in its second. The first bucket then has
 * the key's bit set in a small filter, so that most gets of absent keys read only one line.
 */
#ifndef SF_TABLES_CUCKOO_BUCKET_H
#define SF_TABLES_CUCKOO_BUCKET_H

#include "tables/cuckoo/hash.h"
#include "tables/memory/pages.h"
#include "tables/shared.h"

#define SF_NARROW_SLOTS 7
#define SF_WIDE_SLOTS 3
#define SF_GENERATIONS 256

/* The top byte of a wide bucket's `state`: a filter of four bits, under a count that sticks at 15.
 */
#define SF_WIDE_FILTER_SHIFT 24
#define SF_WIDE_COUNT_SHIFT 28
#define SF_WIDE_COUNT_STUCK 15

union sf_bucket {
    /* A slot is one word: the key, and below it the value plus one. Zero is empty. */
    struct {
        alignas(SF_CACHE_LINE) _Atomic uint64_t slots[SF_NARROW_SLOTS];
        _Atomic uint32_t spill_filter;
        uint32_t spill_count;
    } narrow;

    /* A slot takes three loads, so it has a generation, which is odd while it is full. A reader
     * that sees the generation change knows that the key has left, and passes on. */
    struct {
        _Atomic uint64_t keys[SF_WIDE_SLOTS][2];
        _Atomic uint32_t values[SF_WIDE_SLOTS];
        _Atomic uint32_t state; /* a byte of generation for each slot, then the spills */
    } wide;
};

static_assert(sizeof(union sf_bucket) == SF_CACHE_LINE, "a bucket is one cache line");

struct sf_entry {
    struct sf_key key;
    uint32_t value;
};

SF_INLINE unsigned sf_bucket_slots(enum sf_key_width width)
{
    return width == SF_KEY_128 ? SF_WIDE_SLOTS : SF_NARROW_SLOTS;
}

/* A narrow slot holds `key` if and only if the slot minus this is below SF_NO_VALUE. That
 * difference is then the value. */
SF_INLINE uint64_t sf_narrow_base(struct sf_key key)
{
    return (key.words[0] << 32) + 1;
}

SF_INLINE unsigned sf_generation(uint32_t state, unsigned slot)
{
    return (state >> 8 * slot) % SF_GENERATIONS;
}

/* Readers */

SF_INLINE bool sf_wide_holds(const union sf_bucket *bucket, unsigned slot, uint32_t state,
                             struct sf_key key)
{
    uint64_t difference = SF_LOAD(&bucket->wide.keys[slot][0]) ^ key.words[0];
    difference |= SF_LOAD(&bucket->wide.keys[slot][1]) ^ key.words[1];
    return difference == 0 && sf_generation(state, slot) % 2;
}

/* A slot that is being refilled can spell the key with halves of two others. So a slot that fails
 * its last check must not end the search. */
SF_INLINE uint32_t sf_wide_get(const union sf_bucket *bucket, struct sf_key key)
{
    uint32_t state = SF_LOAD(&bucket->wide.state);
    for (unsigned slot = 0; slot < SF_WIDE_SLOTS; slot++) {
        if (!sf_wide_holds(bucket, slot, state, key))
            continue;
        uint32_t value = SF_LOAD(&bucket->wide.values[slot]);
        if (sf_generation(state ^ SF_LOAD(&bucket->wide.state), slot) == 0)
            return value;
    }
    return SF_NO_VALUE;
}

SF_INLINE uint32_t sf_bucket_get(const union sf_bucket *bucket, enum sf_key_width width,
                                 struct sf_key key)
{
    if (width == SF_KEY_128)
        return sf_wide_get(bucket, key);
    uint64_t base = sf_narrow_base(key), least = UINT64_MAX;
#pragma GCC unroll 7
    for (unsigned slot = 0; slot < SF_NARROW_SLOTS; slot++) {
        uint64_t difference = SF_LOAD(&bucket->narrow.slots[slot]) - base;
        least = difference < least ? difference : least;
    }
    return least < SF_NO_VALUE ? (uint32_t)least : SF_NO_VALUE;
}

/* Read after the slots, since a key's bit is set before the key leaves. */
SF_INLINE uint32_t sf_bucket_filter(const union sf_bucket *first, enum sf_key_width width)
{
    return SF_LOAD(width == SF_KEY_128 ? &first->wide.state : &first->narrow.spill_filter);
}

/* The key's place in a filter, from the low bits of the hash that chose its first bucket. */
SF_INLINE uint32_t sf_filter_bit(enum sf_key_width width, uint32_t hash)
{
    return width == SF_KEY_128 ? SF_WIDE_FILTER_SHIFT + hash % 4 : hash % 32;
}

SF_INLINE bool sf_may_have_spilled(const union sf_bucket *first, enum sf_key_width width,
                                   uint32_t hash)
{
    return sf_bucket_filter(first, width) >> sf_filter_bit(width, hash) & 1;
}

/* The writer. A set of slots is a bit mask. */

SF_INLINE unsigned sf_bucket_full_slots(const union sf_bucket *bucket, enum sf_key_width width)
{
    unsigned full = 0;
#pragma GCC unroll 7
    for (unsigned slot = 0; slot < sf_bucket_slots(width); slot++)
        full |= (width == SF_KEY_128 ? sf_generation(SF_LOAD(&bucket->wide.state), slot) % 2
                                     : SF_LOAD(&bucket->narrow.slots[slot]) != 0)
                << slot;
    return full;
}

/* Returns an empty slot, or -1. */
SF_INLINE int sf_bucket_vacancy(const union sf_bucket *bucket, enum sf_key_width width)
{
    unsigned slot = __builtin_ctz(~sf_bucket_full_slots(bucket, width));
    return slot < sf_bucket_slots(width) ? (int)slot : -1;
}

/* Returns the key's slot, or -1. */
SF_INLINE int sf_bucket_find(const union sf_bucket *bucket, enum sf_key_width width,
                             struct sf_key key)
{
    if (width == SF_KEY_128) {
        for (int slot = 0; slot < SF_WIDE_SLOTS; slot++)
            if (sf_wide_holds(bucket, slot, SF_LOAD(&bucket->wide.state), key))
                return slot;
        return -1;
    }
#pragma GCC unroll 7
    for (int slot = 0; slot < SF_NARROW_SLOTS; slot++)
        if (SF_LOAD(&bucket->narrow.slots[slot]) - sf_narrow_base(key) < SF_NO_VALUE)
            return slot;
    return -1;
}

SF_INLINE struct sf_entry sf_slot_read(const union sf_bucket *bucket, enum sf_key_width width,
                                       unsigned slot)
{
    if (width == SF_KEY_128)
        return (struct sf_entry){
            {{SF_LOAD(&bucket->wide.keys[slot][0]), SF_LOAD(&bucket->wide.keys[slot][1])}},
            SF_LOAD(&bucket->wide.values[slot])};
    uint64_t word = SF_LOAD(&bucket->narrow.slots[slot]);
    return (struct sf_entry){{{word >> 32, 0}}, (uint32_t)word - 1};
}

SF_INLINE void sf_wide_advance(union sf_bucket *bucket, unsigned slot)
{
    uint32_t state = SF_LOAD(&bucket->wide.state);
    uint32_t now = sf_generation(state, slot), next = (now + 1) % SF_GENERATIONS;
    SF_STORE(&bucket->wide.state, state ^ (now ^ next) << 8 * slot);
}

/* The slot holds the entry's key already. */
SF_INLINE void sf_slot_replace(union sf_bucket *bucket, enum sf_key_width width, unsigned slot,
                               struct sf_entry entry)
{
    if (width == SF_KEY_128)
        SF_STORE(&bucket->wide.values[slot], entry.value);
    else
        SF_STORE(&bucket->narrow.slots[slot], sf_narrow_base(entry.key) + entry.value);
}

SF_INLINE void sf_slot_fill(union sf_bucket *bucket, enum sf_key_width width, unsigned slot,
                            struct sf_entry entry)
{
    sf_slot_replace(bucket, width, slot, entry);
    if (width == SF_KEY_128) {
        SF_STORE(&bucket->wide.keys[slot][0], entry.key.words[0]);
        SF_STORE(&bucket->wide.keys[slot][1], entry.key.words[1]);
        sf_wide_advance(bucket, slot);
    }
}

SF_INLINE void sf_slot_clear(union sf_bucket *bucket, enum sf_key_width width, unsigned slot)
{
    if (width == SF_KEY_128)
        sf_wide_advance(bucket, slot);
    else
        SF_STORE(&bucket->narrow.slots[slot], 0);
}

SF_INLINE void sf_bucket_add_spill(union sf_bucket *first, enum sf_key_width width, uint32_t hash)
{
    uint32_t word = sf_bucket_filter(first, width) | 1U << sf_filter_bit(width, hash);
    if (width == SF_KEY_128) {
        uint32_t counts = word >> SF_WIDE_COUNT_SHIFT != SF_WIDE_COUNT_STUCK;
        SF_STORE(&first->wide.state, word + (counts << SF_WIDE_COUNT_SHIFT));
    } else {
        first->narrow.spill_count++;
        SF_STORE(&first->narrow.spill_filter, word);
    }
}

/* Keys may share a bit, so the filter is cleared only when the last of them has gone. */
SF_INLINE void sf_bucket_drop_spill(union sf_bucket *first, enum sf_key_width width)
{
    if (width == SF_KEY_128) {
        uint32_t state = SF_LOAD(&first->wide.state), count = state >> SF_WIDE_COUNT_SHIFT;
        if (count == 1)
            SF_STORE(&first->wide.state, state % (1U << SF_WIDE_FILTER_SHIFT));
        else if (count != SF_WIDE_COUNT_STUCK)
            SF_STORE(&first->wide.state, state - (1U << SF_WIDE_COUNT_SHIFT));
    } else if (--first->narrow.spill_count == 0) {
        SF_STORE(&first->narrow.spill_filter, 0);
    }
}

#endif
