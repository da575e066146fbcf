/* Routes are distinct without being remembered: the nth of each length is the image of n under a
 * seeded permutation. */
#include <endian.h>
#include <errno.h>
#include <stdio.h>

#include "control/gen/addresses.h"
#include "control/gen/options.h"
#include "control/route_files/address.h"
#include "tables/random.h"

/* Prefixes of each length for every 10,000 in the Internet's table, rounded. */
static const uint16_t mix4[] = {
    [11] = 1,    [12] = 3,    [13] = 6,   [14] = 13,  [15] = 23,  [16] = 150,
    [17] = 91,   [18] = 153,  [19] = 276, [20] = 473, [21] = 563, [22] = 1206,
    [23] = 1071, [24] = 5968, [25] = 1,   [27] = 1,   [28] = 1,
};
static const uint16_t mix6[] = {
    [20] = 1,   [24] = 2,    [28] = 12,  [29] = 273, [30] = 41,  [31] = 18,  [32] = 1409,
    [33] = 183, [34] = 163,  [35] = 65,  [36] = 375, [37] = 55,  [38] = 101, [39] = 86,
    [40] = 838, [41] = 56,   [42] = 144, [43] = 63,  [44] = 897, [45] = 97,  [46] = 190,
    [47] = 197, [48] = 4720, [56] = 2,   [64] = 12,
};
#define MIX_TOTAL 10000
#define MOST_OIFS 4095 /* all the ports that a router has, but `in` */

/* Real IPv6 routes crowd into a few registries' /12s, and the longer ones into holders' /32s. */
static const uint16_t registries[] = {0x200, 0x240, 0x241, 0x260, 0x280, 0x2a0, 0x2a1, 0x2c0};
#define REGISTRY_LENGTH 12
#define REGISTRY_CHOICE_BITS 3
#define HOLDER_LENGTH 32
#define ROUTES_A_HOLDER 8

struct generator {
    FILE *out;
    uint64_t key, random;
    uint32_t ports;
    uint64_t used4[33], used6[65]; /* by length */
};

/* One to one on numbers of `bits` bits, since each step is. */
static uint64_t permute(uint64_t number, unsigned bits, uint64_t key)
{
    uint64_t mask = (UINT64_C(1) << bits) - 1;
    key += bits;
    for (unsigned round = 0; round < 4; round++) {
        uint64_t random = sf_random(&key);
        number = (number * (random | 1) + (random >> 32)) & mask;
        number ^= number >> (bits + 1) / 2;
    }
    return number;
}

static unsigned draw_length(struct generator *generator, const uint16_t *mix)
{
    unsigned length = 0;
    for (uint32_t rest = sf_random_below(&generator->random, MIX_TOTAL); rest >= mix[length];)
        rest -= mix[length++];
    return length;
}

/* If no prefix of this length is left, a longer one stands in. So too for IPv6. */
static struct sf_prefix next_ipv4(struct generator *generator, unsigned length)
{
    for (;;) {
        while (generator->used4[length] >> length)
            length++;
        uint64_t network = permute(generator->used4[length]++, length, generator->key);
        uint32_t bytes = htobe32((uint32_t)(network << (32 - length)));
        struct sf_address address = sf_address_from(SF_IPV4, &bytes);
        if (sf_address_is_routable(&address))
            return (struct sf_prefix){address, (uint8_t)length};
    }
}

static struct sf_prefix next_ipv6(struct generator *generator, unsigned length)
{
    for (;; length++) {
        unsigned inner_bits = length > HOLDER_LENGTH ? length - HOLDER_LENGTH : 0;
        unsigned outer_bits = length - inner_bits - REGISTRY_LENGTH + REGISTRY_CHOICE_BITS;
        unsigned share = inner_bits < 3 ? 1U << inner_bits : ROUTES_A_HOLDER;
        uint64_t holder = generator->used6[length] / share;
        /* NOLINTNEXTLINE(clang-analyzer-core.BitwiseShift): no length is under the registry's. */
        if (holder >> outer_bits)
            continue;

        uint64_t nth = generator->used6[length]++ % share;
        uint64_t outer = permute(holder, outer_bits, generator->key);
        uint64_t inner = permute(nth, inner_bits, generator->key ^ sf_mix(holder));
        uint64_t network = (outer >> REGISTRY_CHOICE_BITS) << inner_bits | inner;
        uint64_t registry = registries[outer % (1U << REGISTRY_CHOICE_BITS)];
        uint64_t bytes[2] = {
            htobe64(registry << (64 - REGISTRY_LENGTH) | network << (64 - length))};
        return (struct sf_prefix){sf_address_from(SF_IPV6, bytes), (uint8_t)length};
    }
}

static bool write_route(struct generator *generator, struct sf_prefix prefix)
{
    return fprintf(generator->out, "%s %u\n", sf_prefix_text(&prefix).text,
                   sf_random_below(&generator->random, generator->ports)) > 0;
}

static bool write_routes(FILE *out, const struct sf_gen_options *options)
{
    struct generator generator = {out, sf_mix(options->seed), options->seed,
                                  .ports = (uint32_t)options->ports};
    bool written = true;
    for (uint64_t i = 0; written && i < options->prefixes4; i++)
        written = write_route(&generator, next_ipv4(&generator, draw_length(&generator, mix4)));
    for (uint64_t i = 0; written && i < options->prefixes6; i++)
        written = write_route(&generator, next_ipv6(&generator, draw_length(&generator, mix6)));
    for (uint64_t i = 0; written && i < options->hosts; i++)
        written = write_route(&generator, next_ipv4(&generator, 32));
    return written;
}

/* Each stream starts at the next port, so that all ports get a like share. */
static bool write_mroutes(FILE *out, const struct sf_gen_options *options)
{
    fputs("port add in net_null_in,no-rx=1\n", out);
    for (unsigned port = 0; port < options->ports; port++)
        fprintf(out, "port add %u net_null%u,no-rx=1\n", port, port);
    for (unsigned stream = 0; stream < options->streams; stream++) {
        struct sf_address group = sf_gen_group(options->family, stream);
        struct sf_address source = sf_gen_source(options->family, stream);
        fprintf(out, "mroute add %s from %s iif in oif", sf_address_text(&group).text,
                sf_address_text(&source).text);
        for (unsigned copy = 0; copy < options->fan_out; copy++)
            fprintf(out, " %u", (stream + copy) % (unsigned)options->ports);
        fputc('\n', out);
    }
    return !ferror(out);
}

static bool write_file(const struct sf_gen_options *options,
                       bool (*write)(FILE *, const struct sf_gen_options *), struct sf_error *error)
{
    bool to_stdout = strcmp(options->out, "-") == 0;
    FILE *out = to_stdout ? stdout : fopen(options->out, "we");
    bool written = out && write(out, options);
    if (out && (to_stdout ? fflush(out) : fclose(out)) != 0)
        written = false;
    return written || sf_fail(error, "cannot write %s: %s", to_stdout ? "stdout" : options->out,
                              strerror(errno));
}

bool sf_gen_routes(const struct sf_gen_options *options, struct sf_error *error)
{
    return write_file(options, write_routes, error);
}

bool sf_gen_mroutes(const struct sf_gen_options *options, struct sf_error *error)
{
    if (!options->streams)
        return sf_fail(error, "gen mroutes needs --streams N, to say how many");
    if (options->ports > MOST_OIFS || options->fan_out > options->ports)
        return sf_fail(error, "--ports must be from the fan-out, %u, to %u",
                       (unsigned)options->fan_out, MOST_OIFS);
    return write_file(options, write_mroutes, error);
}
