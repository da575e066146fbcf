#include "tables/tests/naive.h"

#include <arpa/inet.h>
#include <stdio.h>

#include "tables/fib/family.h"
#include "tables/fib_private.h"
#include "tables/tests/support.h"

#define RANDOM_PROBES 200
/* At least four bits away from the first byte of any clustered address. */
#define BALLAST_BYTE 99

static unsigned find(const struct naive *naive, const struct sf_prefix *prefix)
{
    unsigned at = 0;
    while (at < naive->count && memcmp(&naive->routes[at].prefix, prefix, sizeof(*prefix)) != 0)
        at++;
    return at;
}

void naive_set(struct naive *naive, const struct sf_prefix *prefix, uint16_t hop)
{
    unsigned at = find(naive, prefix);
    assert_true(at < NAIVE_ROUTES);
    naive->count += at == naive->count;
    naive->routes[at] = (struct naive_route){*prefix, hop};
    if (hop == SF_NO_HOP)
        naive->routes[at] = naive->routes[--naive->count];
}

uint16_t naive_get(const struct naive *naive, const struct sf_prefix *prefix)
{
    unsigned at = find(naive, prefix);
    return at < naive->count ? naive->routes[at].hop : SF_NO_HOP;
}

struct naive_route naive_match(const struct naive *naive, const struct sf_address *address)
{
    struct naive_route best = {0};
    for (unsigned i = 0; i < naive->count; i++)
        if (naive->routes[i].prefix.length >= best.prefix.length &&
            sf_prefix_contains(&naive->routes[i].prefix, address))
            best = naive->routes[i];
    return best;
}

struct sf_prefix parse_prefix(const char *text)
{
    char address[INET6_ADDRSTRLEN] = "";
    size_t size = strcspn(text, "/");
    assert_in_range(size, 1, sizeof(address) - 1);
    memcpy(address, text, size);
    bool is_ipv6 = strchr(text, ':');
    struct sf_prefix prefix = {.address.family = is_ipv6 ? SF_IPV6 : SF_IPV4,
                               .length = strtoul(text + size + 1, NULL, 10)};
    assert_int_equal(inet_pton(is_ipv6 ? AF_INET6 : AF_INET, address, prefix.address.bytes), 1);
    return prefix;
}

static void flip(struct sf_address *address, unsigned bit)
{
    address->bytes[bit / 8] ^= 0x80 >> bit % 8;
}

struct sf_address clustered_address(enum sf_family family, uint64_t *random)
{
    static const uint8_t fills[] = {0x00, 0x5a, 0xff};
    struct sf_address address = {.family = family};
    memset(address.bytes, fills[sf_random_below(random, sizeof(fills))],
           sf_family_bits(family) / 8);
    for (unsigned flips = sf_random_below(random, 4); flips > 0; flips--)
        flip(&address, sf_random_below(random, sf_family_bits(family)));
    return address;
}

struct sf_prefix clustered_prefix(enum sf_family family, uint64_t *random)
{
    struct sf_address address = clustered_address(family, random);
    return sf_prefix_of(&address, sf_random_below(random, sf_family_bits(family) + 1));
}

struct sf_address last_address(const struct sf_prefix *prefix)
{
    struct sf_address address = prefix->address;
    for (unsigned bit = prefix->length; bit < sf_family_bits(address.family); bit++)
        flip(&address, bit);
    return address;
}

/* As lookups take them, with nothing after them. IPv6 ones start at the second byte. */
static char *packed(const struct sf_address *addresses, unsigned count)
{
    char *keys = malloc(1 + (size_t)count * (count && addresses->family == SF_IPV4 ? 4 : 16));
    for (size_t i = 0; i < count; i++) {
        if (addresses[i].family == SF_IPV6) {
            memcpy(keys + 1 + 16 * i, addresses[i].bytes, 16);
        } else {
            memcpy(keys + 4 * i, addresses[i].bytes, 4);
            ((uint32_t *)keys)[i] = ntohl(((uint32_t *)keys)[i]);
        }
    }
    return keys;
}

void look_up_each(const struct sf_fib *const *fibs, const struct sf_address *addresses,
                  uint16_t *hops, unsigned count)
{
    char *keys = packed(addresses, count);
    if (addresses->family == SF_IPV6)
        sf_fib_lookup6_each(fibs, keys + 1, hops, count);
    else
        sf_fib_lookup4_each(fibs, (uint32_t *)keys, hops, count);
    free(keys);
}

void look_up(const struct sf_fib *fib, const struct sf_address *addresses, uint16_t *hops,
             unsigned count)
{
    char *keys = packed(addresses, count);
    if (count && addresses->family == SF_IPV6)
        sf_fib_lookup6(fib, keys + 1, hops, count);
    else if (count)
        sf_fib_lookup4(fib, (uint32_t *)keys, hops, count);
    free(keys);
}

int change(struct sf_fib *fib, const struct sf_prefix *prefix, uint16_t hop)
{
    return hop == SF_NO_HOP ? sf_fib_remove(fib, prefix) : sf_fib_set(fib, prefix, hop);
}

void change_ballast(struct sf_fib *fib, enum sf_family family, unsigned count, uint16_t hop)
{
    for (unsigned i = 0; i < count; i++) {
        struct sf_prefix prefix = {{{BALLAST_BYTE, i >> 8, i}, family}, 24};
        assert_int_equal(change(fib, &prefix, hop), 0);
    }
}

void make_compact(struct sf_fib *fib)
{
    for (unsigned level = 0; level < SF_LEVELS; level++)
        fib->families[1].trie.nodes.bytes[level] += SF_COMPACT_FROM_BYTES;
}

static bool is_ballast(const struct sf_address *address)
{
    return address->bytes[0] == BALLAST_BYTE;
}

static struct sf_address stepped(struct sf_address address, int step)
{
    for (unsigned at = sf_family_bits(address.family) / 8; at-- > 0;) {
        address.bytes[at] += step;
        if (address.bytes[at] != (step > 0 ? 0 : 0xff))
            break;
    }
    return address;
}

struct census {
    struct naive unvisited;
    size_t visits;
};

static int cross_off(void *context, const struct sf_prefix *prefix, uint16_t hop)
{
    struct census *census = context;
    census->visits++;
    if (is_ballast(&prefix->address))
        return 0;
    assert_int_equal(naive_get(&census->unvisited, prefix), hop);
    naive_set(&census->unvisited, prefix, SF_NO_HOP);
    return 0;
}

void assert_same_routes(const struct sf_fib *fib, const struct naive *naive, enum sf_family family)
{
    static struct sf_address addresses[4 * NAIVE_ROUTES + RANDOM_PROBES];
    static uint16_t hops[RTE_DIM(addresses)];
    unsigned count = 0;
    for (const struct naive_route *route = naive->routes; route < naive->routes + naive->count;
         route++) {
        assert_int_equal(sf_fib_get(fib, &route->prefix), route->hop);
        addresses[count++] = route->prefix.address;
        addresses[count++] = stepped(route->prefix.address, -1);
        addresses[count++] = last_address(&route->prefix);
        addresses[count++] = stepped(last_address(&route->prefix), 1);
    }
    uint64_t random = count;
    for (unsigned i = 0; i < RANDOM_PROBES; i++)
        addresses[count++] = clustered_address(family, &random);

    look_up(fib, addresses, hops, count);
    for (unsigned i = 0; i < count; i++) {
        struct naive_route expected = naive_match(naive, &addresses[i]), got = {0};
        assert_int_equal(hops[i], expected.hop);
        look_up(fib, &addresses[i], &got.hop, 1);
        assert_int_equal(got.hop, expected.hop);
        assert_int_equal(sf_fib_match(fib, &addresses[i], &got.prefix), expected.hop);
        assert_memory_equal(&got.prefix, &expected.prefix, sizeof(got.prefix));
    }

    struct census census = {*naive, 0};
    sf_fib_walk(fib, cross_off, &census);
    assert_int_equal(census.unvisited.count, 0);
    assert_int_equal(sf_fib_stats(fib, family).routes, census.visits);
}
