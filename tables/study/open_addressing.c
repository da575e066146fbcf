/* Open addressing, with the probe sequence and the insertion policy as parameters. A probe is a
 * slot read. */
#include <stdlib.h>

#include "tables/study/scheme.h"

/* In an empty slot's key: an entry was removed from here, so a search must go on. */
#define TOMBSTONE 1

enum sequence {
    LINEAR,
    QUADRATIC, /* steps of 1, 2, 3..., which reach every slot of a power of two */
    DOUBLE,    /* an odd step, from a second hash */
};

/* Which of two keys keeps a slot. All but the first need the linear sequence. */
enum policy {
    FIRST_COMER,
    FARTHER_FROM_HOME,
    NEWCOMER,
    SMALLER_KEY,
};

struct rules {
    enum sequence sequence;
    enum policy policy;
};

struct open_table {
    struct rules rules;
    struct entry *slots;
    uint32_t mask;
    uint32_t keys;
    uint64_t home_salt, step_salt;
};

struct cursor {
    uint32_t at, step;
};

static void *open_create(const struct setup *setup, const void *rules)
{
    uint64_t random = setup->seed;
    struct open_table *open = allocate(1, sizeof(*open));
    open->rules = *(const struct rules *)rules;
    open->slots = allocate_empty_slots(setup->slots);
    open->mask = setup->slots - 1;
    open->home_salt = sf_random(&random);
    open->step_salt = sf_random(&random);
    return open;
}

static void open_destroy(void *table)
{
    struct open_table *open = table;
    free(open->slots);
    free(open);
}

static uint32_t home_of(const struct open_table *open, uint32_t key)
{
    return mixed_index(key, open->home_salt, open->mask + 1);
}

static struct cursor first_probe(const struct open_table *open, uint32_t key)
{
    uint32_t step = open->rules.sequence == DOUBLE ? (uint32_t)sf_mix(key ^ open->step_salt) : 0;
    return (struct cursor){home_of(open, key), step | 1};
}

static void advance(const struct open_table *open, struct cursor *cursor)
{
    cursor->at = (cursor->at + cursor->step) & open->mask;
    cursor->step += open->rules.sequence == QUADRATIC;
}

static uint32_t distance_from_home(const struct open_table *open, uint32_t key, uint32_t at)
{
    return (at - home_of(open, key)) & open->mask;
}

/* Whether `key` has a better right to a slot than its resident, whichever came first. A search may
 * stop at such a slot: the key would have taken it. */
static inline bool outranks(const struct open_table *open, uint32_t key, uint32_t at)
{
    uint32_t resident = open->slots[at].key;
    if (open->rules.policy == FARTHER_FROM_HOME)
        return distance_from_home(open, key, at) > distance_from_home(open, resident, at);
    return open->rules.policy == SMALLER_KEY && key < resident;
}

static inline struct entry *find(const struct open_table *open, uint32_t key, uint32_t *probes)
{
    for (struct cursor cursor = first_probe(open, key); *probes <= open->mask;
         advance(open, &cursor)) {
        struct entry *slot = &open->slots[cursor.at];
        ++*probes;
        if (holds(*slot, key))
            return slot;
        if (is_empty(*slot) ? slot->key != TOMBSTONE : outranks(open, key, cursor.at))
            break;
    }
    return NULL;
}

static bool open_put(void *table, struct entry entry)
{
    struct open_table *open = table;
    struct entry *slot = find(open, entry.key, &(uint32_t){0});
    if (slot) {
        *slot = entry;
        return true;
    }
    if (open->keys == open->mask) /* one slot stays empty, to end a shift */
        return false;

    struct cursor cursor = first_probe(open, entry.key);
    for (; !is_empty(open->slots[cursor.at]); advance(open, &cursor))
        if (open->rules.policy == NEWCOMER || outranks(open, entry.key, cursor.at))
            swap_entries(&entry, &open->slots[cursor.at]);
    open->slots[cursor.at] = entry;
    open->keys++;
    return true;
}

/* Fills `hole` with the next key that passed it, and so on. Returns the hole that remains. */
static uint32_t shift_back(struct open_table *open, uint32_t hole)
{
    for (uint32_t at = (hole + 1) & open->mask; !is_empty(open->slots[at]);
         at = (at + 1) & open->mask) {
        if (distance_from_home(open, open->slots[at].key, at) >= ((at - hole) & open->mask)) {
            open->slots[hole] = open->slots[at];
            hole = at;
        }
    }
    return hole;
}

static bool open_remove(void *table, uint32_t key)
{
    struct open_table *open = table;
    struct entry *slot = find(open, key, &(uint32_t){0});
    if (!slot)
        return false;
    if (open->rules.sequence == LINEAR)
        open->slots[shift_back(open, slot - open->slots)] = (struct entry){0, SF_NO_VALUE};
    else
        *slot = (struct entry){TOMBSTONE, SF_NO_VALUE};
    open->keys--;
    return true;
}

static struct answer open_get(const void *table, uint32_t key)
{
    uint32_t probes = 0;
    const struct entry *slot = find(table, key, &probes);
    return (struct answer){value_in(slot), probes};
}

static size_t open_bytes(const void *table)
{
    const struct open_table *open = table;
    return (open->mask + 1) * sizeof(struct entry);
}

static const struct operations operations = {
    .create = open_create,
    .destroy = open_destroy,
    .put = open_put,
    .remove = open_remove,
    .get = open_get,
    .bytes = open_bytes,
};

#define RULES(sequence, policy)        \
    &operations, &(const struct rules) \
    {                                  \
        sequence, policy               \
    }

const struct scheme linear_scheme = {"linear", RULES(LINEAR, FIRST_COMER)};
const struct scheme robin_hood_scheme = {"robin_hood", RULES(LINEAR, FARTHER_FROM_HOME)};
const struct scheme lcfs_scheme = {"lcfs", RULES(LINEAR, NEWCOMER)};
const struct scheme ordered_scheme = {"ordered", RULES(LINEAR, SMALLER_KEY)};
const struct scheme quadratic_scheme = {"quadratic", RULES(QUADRATIC, FIRST_COMER)};
const struct scheme double_scheme = {"double", RULES(DOUBLE, FIRST_COMER)};
