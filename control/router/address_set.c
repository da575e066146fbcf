#include "control/router/address_set.h"

#include <stdlib.h>

#include "dataplane/wire.h"

#define MOST_KEYS 3

/* An address is entered under itself, its network and, for IPv4, 0.0.0.0/0. Entries are sorted by
 * the key's family, length and bytes, and then by age. */
struct sf_address_entry {
    struct sf_prefix key, address;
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

/* The place before the key's entries, or `after` them. */
static unsigned place_of(const struct sf_address_set *set, const struct sf_prefix *key, bool after)
{
    unsigned low = 0, high = set->entry_count;
    while (low < high) {
        unsigned middle = (low + high) / 2;
        if (compare(&set->entries[middle].key, key) < after)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* The address at `place`, if it is entered there under `key`. */
static const struct sf_prefix *address_at(const struct sf_address_set *set, unsigned place,
                                          const struct sf_prefix *key)
{
    return place < set->entry_count && compare(&set->entries[place].key, key) == 0
               ? &set->entries[place].address
               : NULL;
}

static const struct sf_prefix *oldest_under(const struct sf_address_set *set, struct sf_prefix key)
{
    return address_at(set, place_of(set, &key, false), &key);
}

bool sf_address_set_reserve(struct sf_address_set *set)
{
    if (set->entry_count + MOST_KEYS <= set->capacity)
        return true;
    unsigned capacity = 2 * (set->entry_count + MOST_KEYS);
    struct sf_address_entry *entries = reallocarray(set->entries, capacity, sizeof(*entries));
    if (!entries)
        return false;
    set->entries = entries;
    set->capacity = capacity;
    return true;
}

void sf_address_set_add(struct sf_address_set *set, const struct sf_prefix *address)
{
    if (set->count == SF_MAX_SET_ADDRESSES)
        return;
    struct sf_prefix keys[MOST_KEYS];
    for (unsigned i = 0, count = keys_of(address, keys); i < count; i++) {
        unsigned place = place_of(set, &keys[i], true);
        struct sf_address_entry *entry = &set->entries[place];
        memmove(entry + 1, entry, (set->entry_count++ - place) * sizeof(*entry));
        *entry = (struct sf_address_entry){keys[i], *address};
    }
    set->count++;
}

void sf_address_set_remove(struct sf_address_set *set, const struct sf_prefix *address)
{
    struct sf_prefix keys[MOST_KEYS];
    for (unsigned i = 0, count = keys_of(address, keys); i < count; i++) {
        unsigned place = place_of(set, &keys[i], false);
        const struct sf_prefix *found;
        while ((found = address_at(set, place, &keys[i])) && compare(found, address) != 0)
            place++;
        if (!found)
            return;
        struct sf_address_entry *entry = &set->entries[place];
        memmove(entry, entry + 1, (--set->entry_count - place) * sizeof(*entry));
    }
    set->count--;
}

void sf_address_set_free(struct sf_address_set *set)
{
    free(set->entries);
    *set = (struct sf_address_set){0};
}

const struct sf_prefix *sf_address_set_find(const struct sf_address_set *set,
                                            const struct sf_address *address)
{
    return oldest_under(set, host_key(address));
}

const struct sf_prefix *sf_address_set_sibling(const struct sf_address_set *set,
                                               const struct sf_prefix *address)
{
    struct sf_prefix network = sf_prefix_of(&address->address, address->length);
    unsigned place = place_of(set, &network, false);
    const struct sf_prefix *found = address_at(set, place, &network);
    return found && sf_address_equal(&found->address, &address->address)
               ? address_at(set, place + 1, &network)
               : found;
}

/* The next shorter length that the family's keys have, or 0. */
static unsigned length_below(const struct sf_address_set *set, uint8_t family, unsigned length)
{
    unsigned place = place_of(set, &(struct sf_prefix){{.family = family}, length}, false);
    const struct sf_prefix *key = place > 0 ? &set->entries[place - 1].key : NULL;
    return key && key->address.family == family ? key->length : 0;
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
    unsigned place = place_of(set, &key, false);
    const struct sf_prefix *best = NULL;
    for (unsigned i = place - (place > 0); i <= place && i < set->entry_count; i++) {
        const struct sf_address_entry *entry = &set->entries[i];
        if (entry->key.length == key.length && !sf_ipv6_is_link_local(entry->key.address.bytes) &&
            (!best || sf_likeness(&entry->address, peer) > sf_likeness(best, peer)))
            best = &entry->address;
    }
    return best;
}
