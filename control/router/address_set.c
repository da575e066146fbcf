#include "control/router/address_set.h"

#include <search.h>
#include <stdlib.h>

#include "dataplane/wire.h"

#define MOST_KEYS 3

/* An address is entered under itself, its network and, for IPv4, 0.0.0.0/0. Entries are sorted by
 * the key's family, length and bytes, and then by age. */
struct address_entry {
    struct sf_prefix key, address;
    uint64_t serial;
};

static struct sf_prefix host_key(const struct sf_address *address)
{
    return (struct sf_prefix){*address, sf_family_bits(address->family)};
}

static unsigned keys_of(const struct sf_prefix *address, struct sf_prefix keys[MOST_KEYS])
{
    unsigned count = 0;
    keys[count++] = host_key(&address->address);
    if (address->length < keys[0].length)
        keys[count++] = sf_prefix_of(&address->address, address->length);
    if (address->address.family == SF_IPV4)
        keys[count++] = sf_prefix_of(&address->address, 0);
    return count;
}

static int compare(const struct sf_prefix *a, const struct sf_prefix *b)
{
    int order = (a->address.family - b->address.family) * 256 + a->length - b->length;
    return order ? order : memcmp(a->address.bytes, b->address.bytes, sizeof(a->address.bytes));
}

static int compare_entries(const void *left, const void *right)
{
    const struct address_entry *a = left, *b = right;
    int order = compare(&a->key, &b->key);
    return order ? order : (a->serial > b->serial) - (a->serial < b->serial);
}

/* The entries on either side of a place. Each may be NULL. */
struct gap {
    struct address_entry place;
    const struct address_entry *before, *after;
};

/* Matches nothing, so the search goes down to a leaf, and passes both sides of the gap. */
static int narrow(const void *sought, const void *entry)
{
    struct gap *gap = (struct gap *)sought;
    bool is_after = compare_entries(&gap->place, entry) <= 0;
    *(is_after ? &gap->after : &gap->before) = entry;
    return is_after ? -1 : 1;
}

static struct gap gap_at(const struct sf_address_set *set, struct sf_prefix key, uint64_t serial)
{
    struct gap gap = {.place = {.key = key, .serial = serial}};
    tfind(&gap, &set->tree, narrow);
    return gap;
}

/* The oldest entry under `key` that is younger than `older`, which may be NULL. */
static const struct address_entry *next_under(const struct sf_address_set *set,
                                              struct sf_prefix key,
                                              const struct address_entry *older)
{
    const struct address_entry *entry = gap_at(set, key, older ? older->serial + 1 : 0).after;
    return entry && compare(&entry->key, &key) == 0 ? entry : NULL;
}

static const struct sf_prefix *oldest_under(const struct sf_address_set *set, struct sf_prefix key)
{
    const struct address_entry *entry = next_under(set, key, NULL);
    return entry ? &entry->address : NULL;
}

static void remove_entries(struct sf_address_set *set, struct address_entry sought)
{
    struct sf_prefix keys[MOST_KEYS];
    for (unsigned i = 0, count = keys_of(&sought.address, keys); i < count; i++) {
        sought.key = keys[i];
        struct address_entry **found = tfind(&sought, &set->tree, compare_entries);
        struct address_entry *entry = found ? *found : NULL;
        tdelete(&sought, &set->tree, compare_entries);
        free(entry);
    }
}

bool sf_address_set_add(struct sf_address_set *set, const struct sf_prefix *address)
{
    struct address_entry model = {.address = *address, .serial = set->added++};
    struct sf_prefix keys[MOST_KEYS];
    for (unsigned i = 0, count = keys_of(address, keys); i < count; i++) {
        model.key = keys[i];
        struct address_entry *entry = malloc(sizeof(*entry));
        if (!entry || !tsearch(memcpy(entry, &model, sizeof(model)), &set->tree, compare_entries)) {
            free(entry);
            remove_entries(set, model);
            return false;
        }
    }
    return true;
}

void sf_address_set_remove(struct sf_address_set *set, const struct sf_prefix *address)
{
    const struct address_entry *entry = NULL;
    while ((entry = next_under(set, host_key(&address->address), entry)) &&
           compare(&entry->address, address) != 0)
        continue;
    if (entry)
        remove_entries(set, *entry);
}

void sf_address_set_free(struct sf_address_set *set)
{
    tdestroy(set->tree, free);
    *set = (struct sf_address_set){0};
}

const struct sf_prefix *sf_address_set_find(const struct sf_address_set *set,
                                            const struct sf_address *address)
{
    return oldest_under(set, host_key(address));
}

const struct sf_prefix *sf_address_set_in(const struct sf_address_set *set,
                                          const struct sf_prefix *network)
{
    return oldest_under(set, *network);
}

const struct sf_prefix *sf_address_set_sibling(const struct sf_address_set *set,
                                               const struct sf_prefix *address)
{
    struct sf_prefix network = sf_prefix_of(&address->address, address->length);
    const struct address_entry *entry = next_under(set, network, NULL);
    if (entry && sf_address_equal(&entry->address.address, &address->address))
        entry = next_under(set, network, entry);
    return entry ? &entry->address : NULL;
}

/* The next shorter length that the family's keys have, or 0. */
static unsigned length_below(const struct sf_address_set *set, uint8_t family, unsigned length)
{
    const struct address_entry *entry =
        gap_at(set, (struct sf_prefix){{.family = family}, length}, 0).before;
    return entry && entry->key.address.family == family ? entry->key.length : 0;
}

const struct sf_prefix *sf_address_set_beside(const struct sf_address_set *set,
                                              const struct sf_address *peer)
{
    const struct sf_prefix *found = NULL;
    for (unsigned length = sf_family_bits(peer->family); length > 0 && !found;
         length = length_below(set, peer->family, length))
        found = oldest_under(set, sf_prefix_of(peer, length));
    return found;
}

unsigned sf_likeness(const struct sf_prefix *address, const struct sf_address *peer)
{
    unsigned bits = 0;
    while (bits < address->length &&
           !((address->address.bytes[bits / 8] ^ peer->bytes[bits / 8]) & 0x80 >> bits % 8))
        bits++;
    return bits;
}

const struct sf_prefix *sf_address_set_nearest(const struct sf_address_set *set,
                                               const struct sf_address *peer)
{
    if (peer->family == SF_IPV4)
        return oldest_under(set, sf_prefix_of(peer, 0));

    /* Of sorted addresses, the most alike is one of the two that the peer would lie between. */
    struct sf_prefix key = host_key(peer);
    struct gap gap = gap_at(set, key, 0);
    const struct sf_prefix *best = NULL;
    for (unsigned side = 0; side < 2; side++) {
        const struct address_entry *entry = side ? gap.after : gap.before;
        if (entry && entry->key.length == key.length &&
            !sf_ipv6_is_link_local(entry->key.address.bytes) &&
            (!best || sf_likeness(&entry->address, peer) > sf_likeness(best, peer)))
            best = &entry->address;
    }
    return best;
}
