#include "control/replay/busiest.h"

#include "tables/random.h"

static uint64_t weight(const struct sf_busiest_entry *entry)
{
    return entry->packets + entry->uncertainty;
}

void sf_busiest_add(struct sf_busiest *busiest, const struct sf_prefix *prefix, uint16_t tag,
                    uint32_t bytes)
{
    uint64_t halves[2];
    memcpy(halves, prefix->address.bytes, sizeof(halves));
    uint64_t hash = sf_mix(sf_mix(sf_mix(tag << 8U | prefix->length) ^ halves[0]) ^ halves[1]);

    struct sf_busiest_entry *bucket = busiest->buckets[hash % SF_BUSIEST_BUCKETS],
                            *lightest = bucket;
    for (struct sf_busiest_entry *entry = bucket; entry < bucket + SF_BUSIEST_WAYS; entry++) {
        if (entry->tag == tag && memcmp(&entry->prefix, prefix, sizeof(*prefix)) == 0) {
            entry->packets++;
            entry->bytes += bytes;
            return;
        }
        if (weight(entry) < weight(lightest))
            lightest = entry;
    }
    *lightest = (struct sf_busiest_entry){*prefix, tag, 1, bytes, weight(lightest)};
}

static bool ranks_before(const struct sf_busiest_entry *a, const struct sf_busiest_entry *b)
{
    if (a->packets != b->packets)
        return a->packets > b->packets;
    if (a->bytes != b->bytes)
        return a->bytes > b->bytes;
    return memcmp(&a->prefix, &b->prefix, sizeof(a->prefix)) < 0;
}

static void insert(struct sf_busiest_list *list, const struct sf_busiest_entry *entry)
{
    unsigned place = list->count;
    for (; place > 0 && ranks_before(entry, &list->entries[place - 1]); place--)
        if (place < SF_BUSIEST_LISTED)
            list->entries[place] = list->entries[place - 1];
    if (place < SF_BUSIEST_LISTED)
        list->entries[place] = *entry;
    list->count += list->count < SF_BUSIEST_LISTED;
}

struct sf_busiest_list sf_busiest_list(const struct sf_busiest *busiest)
{
    struct sf_busiest_list list = {};
    for (unsigned bucket = 0; bucket < SF_BUSIEST_BUCKETS; bucket++)
        for (unsigned way = 0; way < SF_BUSIEST_WAYS && busiest->buckets[bucket][way].packets;
             way++)
            insert(&list, &busiest->buckets[bucket][way]);
    return list;
}
