#include "tables/bench/routes.h"

#include <archive.h>
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>

#include "tables/bench/report.h"
#include "tables/random.h"

struct prefixes {
    struct sf_prefix *items;
    size_t count, room;
};

static void append(struct prefixes *list, struct sf_prefix prefix)
{
    if (list->count == list->room) {
        list->room = list->room ? 2 * list->room : 1024;
        list->items = must(realloc(list->items, list->room * sizeof(prefix)));
    }
    list->items[list->count++] = prefix;
}

static int compare_prefixes(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct sf_prefix));
}

/* Sorts the list, deals it out by family without repeats, and frees it. */
static void deal(struct prefixes *list, struct keys *ipv4, struct keys *ipv6)
{
    *ipv4 = (struct keys){.width = SF_KEY_32};
    *ipv6 = (struct keys){.width = SF_KEY_128};
    qsort(list->items, list->count, sizeof(*list->items), compare_prefixes);
    for (const struct sf_prefix *at = list->items; at < list->items + list->count; at++)
        if (at == list->items || compare_prefixes(at - 1, at))
            keys_add_prefix(at->address.family == SF_IPV4 ? ipv4 : ipv6, at);
    free(list->items);
}

static bool parse_prefix(char *text, struct sf_prefix *prefix)
{
    bool is_ipv6 = strchr(text, ':');
    *prefix = (struct sf_prefix){.address.family = is_ipv6 ? SF_IPV6 : SF_IPV4};
    unsigned long bits = sf_family_bits(prefix->address.family), length = bits;
    char *address = strsep(&text, "/"), *end;
    if (text) {
        length = strtoul(text, &end, 10);
        if (end == text || *end || length > bits)
            return false;
    }
    prefix->length = length;
    return inet_pton(is_ipv6 ? AF_INET6 : AF_INET, address, prefix->address.bytes) == 1 &&
           sf_prefix_contains(prefix, &prefix->address);
}

static char *read_text(const char *path)
{
    struct archive *archive = must(archive_read_new());
    struct archive_entry *entry;
    archive_read_support_filter_all(archive);
    archive_read_support_format_raw(archive);
    char *text, block[65536];
    size_t size;
    FILE *copy = must(open_memstream(&text, &size));
    la_ssize_t got = -1;
    if (archive_read_open_filename(archive, path, sizeof(block)) == ARCHIVE_OK &&
        archive_read_next_header(archive, &entry) == ARCHIVE_OK)
        while ((got = archive_read_data(archive, block, sizeof(block))) > 0)
            fwrite(block, 1, got, copy);
    if (got < 0)
        die(EXIT_BAD_INPUT, "%s: %s", path, archive_error_string(archive));
    if (ferror(copy) || fclose(copy))
        die(EXIT_FAILURE, "out of memory");
    archive_read_free(archive);
    return text;
}

void routes_read(const char *path, struct keys *ipv4, struct keys *ipv6)
{
    struct prefixes list = {0};
    char *text = read_text(path), *rest = text, *line;
    for (size_t number = 1; (line = strsep(&rest, "\n")); number++) {
        char *word = line + strspn(line, " \t");
        word[strcspn(word, " \t\r#")] = '\0';
        struct sf_prefix prefix;
        if (!*word)
            continue;
        if (!parse_prefix(word, &prefix))
            die(EXIT_BAD_INPUT, "%s:%zu: expected a prefix, such as 192.0.2.0/24", path, number);
        append(&list, prefix);
    }
    free(text);
    if (!list.count)
        die(EXIT_BAD_INPUT, "%s: holds no routes", path);
    deal(&list, ipv4, ipv6);
}

/* Prefixes of each length in a full BGP table, rounded. */
static const unsigned ipv4_lengths[33] = {
    [8] = 16,     [9] = 13,     [10] = 40,     [11] = 100,   [12] = 300,    [13] = 600,
    [14] = 1200,  [15] = 2100,  [16] = 13500,  [17] = 8200,  [18] = 13800,  [19] = 25000,
    [20] = 43000, [21] = 51000, [22] = 109000, [23] = 97000, [24] = 540000, [25] = 20,
    [28] = 30,    [29] = 20,    [32] = 900,
};
static const unsigned ipv6_lengths[129] = {
    [20] = 20,    [24] = 50,    [28] = 200,  [29] = 4400, [30] = 650,   [31] = 300,  [32] = 22500,
    [33] = 2900,  [34] = 2600,  [35] = 1000, [36] = 6000, [37] = 900,   [38] = 1600, [39] = 1400,
    [40] = 13400, [41] = 900,   [42] = 2300, [43] = 1000, [44] = 14400, [45] = 1600, [46] = 3000,
    [47] = 3200,  [48] = 75500, [56] = 40,   [64] = 200,  [127] = 70,   [128] = 6,
};

/* An address in one of the blocks that real prefixes of this length crowd into: /16s for IPv4; for
 * IPv6, /32s within the registries' /12s, and a few /40s within each of those. */
static struct sf_address draw_address(enum sf_family family, unsigned length, uint64_t *random)
{
    uint64_t bits[2] = {sf_random(random), sf_random(random)};
    struct sf_address address = sf_address_from(family, bits);
    if (family == SF_IPV4) {
        uint64_t block = sf_mix(sf_random_below(random, length > 16 ? 32000 : 1000000));
        address.bytes[0] = 1 + (block >> 8) % 223;
        address.bytes[1] = block;
        return address;
    }
    uint64_t block = sf_mix(sf_random_below(random, length > 32 ? 12000 : 1000000));
    address.bytes[0] = 0x24 + 2 * ((block >> 32) % 5);
    address.bytes[1] = block >> 16 & 0x0f;
    address.bytes[2] = block >> 8;
    address.bytes[3] = block;
    if (length > 40)
        address.bytes[4] = sf_random_below(random, 3);
    return address;
}

void routes_generate(struct keys *ipv4, struct keys *ipv6)
{
    struct prefixes list = {0};
    uint64_t random = 1;
    for (enum sf_family family = SF_IPV4; family <= SF_IPV6; family += SF_IPV6 - SF_IPV4) {
        const unsigned *counts = family == SF_IPV4 ? ipv4_lengths : ipv6_lengths;
        for (unsigned length = 0; length <= sf_family_bits(family); length++)
            for (unsigned i = 0; i < counts[length]; i++) {
                struct sf_address address = draw_address(family, length, &random);
                append(&list, sf_prefix_of(&address, length));
            }
    }
    deal(&list, ipv4, ipv6);
}
