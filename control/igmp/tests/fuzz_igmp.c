/* A series of IGMP and MLD messages, through the parser and into a link.
 *
 * The first byte chooses the settings. Each message follows a byte of choices and one of size. */
#include <stdlib.h>

#include "control/igmp/link.h"
#include "dataplane/icmp_sum.h"

enum choice {
    IS_MLD = 1,
    FROM_BELOW = 2, /* an address that wins the election */
    KEEPS_CHECKSUM = 4,
    TABLE_IS_FULL = 8,
    LINK_FLAPS = 16,
    WAIT_SHIFT = 5, /* the rest says how long nothing follows */
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static bool table_is_full;

static void require(bool condition)
{
    if (!condition)
        abort();
}

static struct sf_address address_of(unsigned family, uint8_t host)
{
    return family == SF_IPV4 ? (struct sf_address){{192, 0, 2, host}, SF_IPV4}
                             : (struct sf_address){{0xfe, 0x80, [15] = host}, SF_IPV6};
}

static struct sf_datagram datagram_of(unsigned family, uint8_t host, uint8_t *body, unsigned size,
                                      bool seals)
{
    struct sf_datagram datagram = {address_of(family, host),
                                   address_of(family, 5),
                                   family == SF_IPV4 ? IPPROTO_IGMP : IPPROTO_ICMPV6,
                                   .hops_left = 1,
                                   .body = body,
                                   .body_size = size};
    if (seals && size >= 4) {
        memset(body + 2, 0, 2);
        uint16_t sum = ~sf_icmp_sum(&datagram.source, &datagram.destination, body, size);
        memcpy(body + 2, &sum, 2);
    }
    return datagram;
}

/* What is written must read back. */
static void send_query(struct sf_igmp_port *, struct sf_igmp_query query)
{
    uint8_t body[SF_IGMP_LONGEST_QUERY_HEADER + SF_IGMP_MOST_SOURCES * 16];
    struct sf_datagram datagram =
        datagram_of(query.group.family, 5, body, sf_igmp_write_query(&query, body), true);
    struct sf_igmp_message message;
    require(sf_igmp_read(&datagram, &message) == SF_IGMP_QUERY &&
            message.query.version == query.version);
    require(query.version < 3 || message.query.sources.count == query.sources.count);
}

static bool forward(struct sf_igmp_port *, const struct sf_address *group,
                    struct sf_source_filter filter)
{
    for (unsigned i = 0; i < filter.count; i++)
        require(filter.sources[i].family == group->family &&
                (i == 0 || memcmp(&filter.sources[i - 1], &filter.sources[i], sizeof(*group)) < 0));
    return !table_is_full;
}

static struct sf_address own_address(const struct sf_igmp_port *, unsigned family)
{
    return address_of(family, 5);
}

static void count_refusal(struct sf_igmp_port *, enum sf_igmp_refusal)
{
}

/* A full table can hold up a flush for good. */
static void run(struct sf_igmp_link *link, uint64_t now_ns)
{
    for (unsigned steps = 0; sf_igmp_link_has_work(link, now_ns); steps++) {
        table_is_full &= steps < 100;
        sf_igmp_link_step(link, now_ns);
        require(link->port.memberships <= link->port.limit && steps < 1000);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct sf_igmp_actions actions = {send_query, forward, own_address, count_refusal};
    if (size == 0)
        return 0;
    struct sf_port_request settings = {.multicast = true,
                                       .fast_leave = data[0] & 1,
                                       .mld_versions_back = data[0] >> 1 & 1,
                                       .igmp_versions_back = (data[0] >> 2 & 3) % 3,
                                       .max_memberships = 1 + (data[0] >> 4)};
    struct sf_igmp_link link;
    sf_igmp_link_init(&link, &actions);
    sf_igmp_link_configure(&link, &settings, true);

    uint64_t now_ns = 1;
    for (size_t at = 1; at + 2 < size; at += 2 + data[at + 1]) {
        unsigned choices = data[at], length = RTE_MIN(data[at + 1], size - at - 2);
        uint8_t *body = memcpy(malloc(RTE_MAX(length, 1U)), data + at + 2, length);
        struct sf_datagram datagram =
            datagram_of(choices & IS_MLD ? SF_IPV6 : SF_IPV4, choices & FROM_BELOW ? 1 : 9, body,
                        length, !(choices & KEEPS_CHECKSUM));
        sf_igmp_link_configure(&link, &settings, !(choices & LINK_FLAPS));
        sf_igmp_link_configure(&link, &settings, true);
        sf_igmp_link_receive(&link, &datagram);
        free(body);
        table_is_full = choices & TABLE_IS_FULL;
        run(&link, now_ns);
        now_ns += SF_NS_PER_SECOND / 16 << 2 * (choices >> WAIT_SHIFT);
    }

    table_is_full = false;
    run(&link, now_ns + 1'000'000 * SF_NS_PER_SECOND);
    require(link.port.memberships == 0 && link.waiting_bytes == 0 &&
            link.queriers[0].groups.count + link.queriers[1].groups.count == 0);
    sf_igmp_link_free(&link);
    return 0;
}
