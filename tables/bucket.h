/* One cache line of a cuckoo table: its two layouts, and how a slot is read and written.
 *
 * Every store here is a release and every load an acquire, and they pair with each other: a reader
 * that sees one store of the writer's also sees all its earlier ones. tests/cuckoo.pml models this.
 */
#ifndef SF_BUCKET_H
#define SF_BUCKET_H

#include <stdatomic.h>

#include "tables/hash.h"
#include "tables/pages.h"
#include "tables/trace.h"

#define SF_LOAD(place) atomic_load_explicit(place, memory_order_acquire)
#define SF_STORE(place, value) \
    (atomic_store_explicit(place, value, memory_order_release), sf_trace_store())

#define SF_NARROW_SLOTS 7
#define SF_WIDE_SLOTS 3
#define SF_GENERATION_BITS 10
#define SF_GENERATIONS (1U << SF_GENERATION_BITS)

union sf_bucket {
    /* A slot is one word: the key, and below it the value plus one. Zero is empty.
     *
     * A key has "spilled" if this is its first bucket but it lives in its second. Each such key has
     * its bit set in the filter, so that most gets of absent keys need not read a second line. */
    struct {
        _Alignas(SF_CACHE_LINE) _Atomic uint64_t slots[SF_NARROW_SLOTS];
        _Atomic uint32_t spill_filter;
        uint32_t spill_count;
    } narrow;

    /* A slot takes three loads, so it has a generation, which is odd while it is full. A reader
     * that sees the generation change knows that the key has left, and passes on. */
    struct {
        _Atomic uint64_t keys[SF_WIDE_SLOTS][2];
        _Atomic uint32_t values[SF_WIDE_SLOTS];
        _Atomic uint32_t generations;
    } wide;
};

_Static_assert(sizeof(union sf_bucket) == SF_CACHE_LINE, "a bucket is one cache line");
_Static_assert(32 >= SF_WIDE_SLOTS * SF_GENERATION_BITS, "the generations share a word");

struct sf_entry {
    struct sf_key key;
    uint32_t value;
};

SF_INLINE unsigned sf_bucket_slots(enum sf_key_width width)
{
    return width == SF_KEY_128 ? SF_WIDE_SLOTS : SF_NARROW_SLOTS;
}

SF_INLINE unsigned sf_value_bits(enum sf_key_width width)
{
    return width == SF_KEY_32 ? 32 : 16;
}

/* A narrow slot holds `key` if and only if the slot minus sf_narrow_base is below sf_value_limit.
 * That difference is then the value. */

SF_INLINE uint64_t sf_narrow_base(enum sf_key_width width, struct sf_key key)
{
    return (key.words[0] << sf_value_bits(width)) + 1;
}

SF_INLINE uint64_t sf_value_limit(enum sf_key_width width)
{
    return ((uint64_t)1 << sf_value_bits(width)) - 1;
}

SF_INLINE unsigned sf_generation(uint32_t generations, unsigned slot)
{
    return (generations >> slot * SF_GENERATION_BITS) % SF_GENERATIONS;
}

/* Readers */

/* The value in a wide slot whose key matched, unless the slot has changed since `generations`. */
SF_INLINE uint32_t sf_wide_confirm(const union sf_bucket *bucket, unsigned slot,
                                   uint32_t generations)
{
    sf_trace_read(bucket);
    uint32_t value = SF_LOAD(&bucket->wide.values[slot]);
    uint32_t changes = generations ^ SF_LOAD(&bucket->wide.generations);
    return sf_generation(changes, slot) ? SF_NO_VALUE : value;
}

SF_INLINE bool sf_wide_holds(const union sf_bucket *bucket, unsigned slot, uint32_t generations,
                             struct sf_key key)
{
    uint64_t difference = (SF_LOAD(&bucket->wide.keys[slot][0]) ^ key.words[0]) |
                          (SF_LOAD(&bucket->wide.keys[slot][1]) ^ key.words[1]);
    return difference == 0 && sf_generation(generations, slot) % 2;
}

SF_INLINE uint32_t sf_bucket_get(const union sf_bucket *bucket, enum sf_key_width width,
                                 struct sf_key key)
{
    sf_trace_read(bucket);
    if (width == SF_KEY_128) {
        uint32_t generations = SF_LOAD(&bucket->wide.generations);
        for (unsigned slot = 0; slot < SF_WIDE_SLOTS; slot++)
            if (sf_wide_holds(bucket, slot, generations, key))
                return sf_wide_confirm(bucket, slot, generations);
        return SF_NO_VALUE;
    }
    uint64_t base = sf_narrow_base(width, key), least = UINT64_MAX;
    for (unsigned slot = 0; slot < SF_NARROW_SLOTS; slot++) {
        uint64_t difference = SF_LOAD(&bucket->narrow.slots[slot]) - base;
        least = difference < least ? difference : least;
    }
    return least < sf_value_limit(width) ? (uint32_t)least : SF_NO_VALUE;
}

/* Whether a key that was not in `first` may be in its second bucket. Ask after the search. */
SF_INLINE bool sf_bucket_may_have_spilled(const union sf_bucket *first, enum sf_key_width width,
                                          uint64_t hash)
{
    sf_trace_read(first);
    return width == SF_KEY_128 || SF_LOAD(&first->narrow.spill_filter) >> hash % 32 & 1;
}

/* The writer. A set of slots is a bit mask. */

SF_INLINE unsigned sf_bucket_full_slots(const union sf_bucket *bucket, enum sf_key_width width)
{
    unsigned full = 0;
    for (unsigned slot = 0; slot < sf_bucket_slots(width); slot++)
        full |= (width == SF_KEY_128 ? sf_generation(SF_LOAD(&bucket->wide.generations), slot) % 2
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
    for (unsigned slot = 0; slot < sf_bucket_slots(width); slot++)
        if (width == SF_KEY_128
                ? sf_wide_holds(bucket, slot, SF_LOAD(&bucket->wide.generations), key)
                : SF_LOAD(&bucket->narrow.slots[slot]) - sf_narrow_base(width, key) <
                      sf_value_limit(width))
            return (int)slot;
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
    return (struct sf_entry){{{word >> sf_value_bits(width), 0}},
                             (word & sf_value_limit(width)) - 1};
}

SF_INLINE void sf_wide_advance(union sf_bucket *bucket, unsigned slot)
{
    uint32_t all = SF_LOAD(&bucket->wide.generations);
    uint32_t now = sf_generation(all, slot), next = (now + 1) % SF_GENERATIONS;
    SF_STORE(&bucket->wide.generations, all ^ (now ^ next) << slot * SF_GENERATION_BITS);
}

/* The slot holds the entry's key already. */
SF_INLINE void sf_slot_replace(union sf_bucket *bucket, enum sf_key_width width, unsigned slot,
                               struct sf_entry entry)
{
    if (width == SF_KEY_128)
        SF_STORE(&bucket->wide.values[slot], entry.value);
    else
        SF_STORE(&bucket->narrow.slots[slot], sf_narrow_base(width, entry.key) + entry.value);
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

SF_INLINE void sf_bucket_add_spill(union sf_bucket *first, enum sf_key_width width, uint64_t hash)
{
    if (width == SF_KEY_128)
        return;
    first->narrow.spill_count++;
    SF_STORE(&first->narrow.spill_filter, SF_LOAD(&first->narrow.spill_filter) | 1U << hash % 32);
}

/* Keys may share a bit, so the filter is cleared only when the last of them has gone. */
SF_INLINE void sf_bucket_drop_spill(union sf_bucket *first, enum sf_key_width width)
{
    if (width != SF_KEY_128 && --first->narrow.spill_count == 0)
        SF_STORE(&first->narrow.spill_filter, 0);
}

#endif
