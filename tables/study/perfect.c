/* Static perfect hashing (Fredman, Komlós and Szemerédi). A first hash picks a group; a group of b
 * keys has b * b slots and a function of its own under which they do not collide. */
#include <stdlib.h>

#include "tables/study/scheme.h"

/* A group without keys has size 0, and so leads to slot 0, which stays empty. */
struct group {
    uint32_t first_slot;
    uint16_t size;
    uint16_t draw;
};

struct perfect {
    struct group *groups;
    struct entry *slots;
    uint32_t group_count, slot_count;
    uint64_t salt;
};

static void *perfect_create(const struct setup *setup, const void *parameters)
{
    (void)parameters;
    struct perfect *perfect = allocate(1, sizeof(*perfect));
    perfect->groups = allocate(setup->slots, sizeof(struct group));
    perfect->group_count = setup->slots;
    perfect->salt = sf_mix(setup->seed);
    return perfect;
}

static void perfect_destroy(void *table)
{
    struct perfect *perfect = table;
    free(perfect->groups);
    free(perfect->slots);
    free(perfect);
}

static struct group *group_of(const struct perfect *perfect, uint32_t key)
{
    return &perfect->groups[mixed_index(key, perfect->salt, perfect->group_count)];
}

static struct entry *slot_of(const struct perfect *perfect, uint32_t key)
{
    const struct group *group = group_of(perfect, key);
    uint64_t salt = (uint64_t)group->draw << 32;
    return &perfect->slots[group->first_slot + mixed_index(key, salt, group->size)];
}

/* Empties a group and gives it another function. Each succeeds with probability over a half. */
static void redraw(struct perfect *perfect, struct group *group)
{
    for (unsigned i = 0; i < group->size; i++)
        vacate(&perfect->slots[group->first_slot + i]);
    group->draw++;
}

static void perfect_build(void *table, const struct entry *entries, uint32_t count)
{
    struct perfect *perfect = table;
    for (uint32_t i = 0; i < count; i++)
        group_of(perfect, entries[i].key)->size++;

    perfect->slot_count = 1;
    for (uint32_t i = 0; i < perfect->group_count; i++) {
        struct group *group = &perfect->groups[i];
        group->size *= group->size;
        group->first_slot = group->size ? perfect->slot_count : 0;
        perfect->slot_count += group->size;
    }
    perfect->slots = allocate_empty_slots(perfect->slot_count);

    for (bool collided = true; collided;) {
        collided = false;
        for (uint32_t i = 0; i < count; i++) {
            struct entry *slot = slot_of(perfect, entries[i].key);
            if (is_empty(*slot)) {
                *slot = entries[i];
            } else if (slot->key != entries[i].key) {
                redraw(perfect, group_of(perfect, entries[i].key));
                collided = true;
            }
        }
    }
}

/* Two probes, with no branch between them: the group, then the slot. */
static struct answer perfect_get(const void *table, uint32_t key)
{
    const struct entry *slot = slot_of(table, key);
    return (struct answer){slot->key == key ? slot->value : SF_NO_VALUE, 2};
}

static size_t perfect_bytes(const void *table)
{
    const struct perfect *perfect = table;
    return perfect->group_count * sizeof(struct group) + perfect->slot_count * sizeof(struct entry);
}

static const struct operations operations = {
    .create = perfect_create,
    .destroy = perfect_destroy,
    .build = perfect_build,
    .get = perfect_get,
    .bytes = perfect_bytes,
};

const struct scheme perfect_scheme = {"perfect", &operations, NULL};
