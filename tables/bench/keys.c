#include "tables/bench/keys.h"

#include <arpa/inet.h>
#include <stdlib.h>

#include "tables/bench/report.h"
#include "tables/random.h"

uint32_t value_at(const struct keys *keys, size_t index)
{
    return 1 + sf_mix(index) % (keys->next_hops ?: NEXT_HOPS);
}

struct sf_prefix key_to_prefix(enum sf_key_width width, const void *key, unsigned length)
{
    if (width == SF_KEY_128)
        return (struct sf_prefix){sf_address_from(SF_IPV6, key), length};
    uint32_t wire = htonl(*(const uint32_t *)key);
    return (struct sf_prefix){sf_address_from(SF_IPV4, &wire), length};
}

void keys_add(struct keys *keys, const void *key, unsigned length)
{
    if (keys->count == keys->room) {
        keys->room = keys->room ? 2 * keys->room : 1024;
        keys->bytes = must(realloc(keys->bytes, keys->room * keys->width));
        keys->lengths = must(realloc(keys->lengths, keys->room));
    }
    memcpy(keys->bytes + keys->count * keys->width, key, keys->width);
    keys->lengths[keys->count++] = length;
}

void keys_add_prefix(struct keys *keys, const struct sf_prefix *prefix)
{
    uint32_t key[4];
    memcpy(key, prefix->address.bytes, sizeof(key));
    if (keys->width == SF_KEY_32)
        key[0] = ntohl(key[0]);
    keys_add(keys, key, prefix->length);
}

void keys_free(struct keys *keys)
{
    free(keys->bytes);
    free(keys->lengths);
    *keys = (struct keys){.width = keys->width};
}

/* A Feistel network, so one to one. */
static uint32_t permute(uint32_t x)
{
    for (uint64_t round = 1; round <= 4; round++)
        x = x << 16 | ((x >> 16) ^ (uint16_t)sf_mix(round << 16 | (uint16_t)x));
    return x;
}

void keys_add_distinct(struct keys *keys, size_t first, size_t count)
{
    for (size_t i = first; i < first + count; i++) {
        uint64_t rest = sf_mix(i);
        uint32_t key[4] = {permute(i), rest, rest >> 32, sf_mix(rest)};
        keys_add(keys, key, 8 * keys->width);
    }
}

struct keys keys_inside(const struct keys *prefixes, size_t count)
{
    struct keys keys = {.width = prefixes->width};
    unsigned bits = 8 * keys.width;
    uint64_t random = count;
    while (keys.count < count) {
        size_t pick = sf_random_below(&random, prefixes->count);
        unsigned length = prefixes->lengths[pick];
        struct sf_prefix host = key_to_prefix(keys.width, key_at(prefixes, pick), bits);
        for (unsigned i = length / 8; i < keys.width; i++)
            host.address.bytes[i] |=
                sf_random(&random) & 0xff >> (i == length / 8 ? length % 8 : 0);
        keys_add_prefix(&keys, &host);
    }
    return keys;
}

struct keys keys_repeated(const struct keys *keys, size_t distinct, size_t count)
{
    struct keys repeated = {.width = keys->width};
    uint64_t random = count;
    while (repeated.count < count)
        keys_add(&repeated, key_at(keys, sf_random_below(&random, distinct)), 8 * keys->width);
    return repeated;
}
