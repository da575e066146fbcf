#include "dataplane/ipv4_avx2.h"

#ifdef __x86_64__
#include <immintrin.h>

#include "dataplane/link.h"

#define AVX2 __attribute__((target("avx2")))
#define GROUP 8

/* The same four bytes of each of eight packets. A comparison gives -1 where it is true. */
typedef int32_t column __attribute__((vector_size(32)));

struct columns {
    column words[4];
};

/* Reads the sixteen bytes at `offset` in each of eight places. */
AVX2 static inline struct columns read_columns(const void *const *places, size_t offset)
{
    __m256i rows[4];
    for (size_t i = 0; i < 4; i++)
        rows[i] = _mm256_loadu2_m128i((const void *)((const char *)places[i + 4] + offset),
                                      (const void *)((const char *)places[i] + offset));
    __m256i low[2], high[2];
    for (size_t i = 0; i < 2; i++) {
        low[i] = _mm256_unpacklo_epi32(rows[2 * i], rows[2 * i + 1]);
        high[i] = _mm256_unpackhi_epi32(rows[2 * i], rows[2 * i + 1]);
    }
    return (struct columns){{(column)_mm256_unpacklo_epi64(low[0], low[1]),
                             (column)_mm256_unpackhi_epi64(low[0], low[1]),
                             (column)_mm256_unpacklo_epi64(high[0], high[1]),
                             (column)_mm256_unpackhi_epi64(high[0], high[1])}};
}

AVX2 static inline column low_half(column words)
{
    return words & 0xffff;
}

AVX2 static inline column high_half(column words)
{
    return (column)_mm256_srli_epi32((__m256i)words, 16);
}

AVX2 static inline column fold(column words)
{
    return low_half(words) + high_half(words);
}

AVX2 static inline column to_host_order(column words)
{
    __m128i order = _mm_setr_epi8(3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12);
    return (column)_mm256_shuffle_epi8((__m256i)words, _mm256_broadcastsi128_si256(order));
}

AVX2 static inline column is_routable(column addresses)
{
    column network = addresses & 0xff;
    return (network != 0) & (network != 127) & (network < 224);
}

AVX2 static inline bool enlist_group(const struct sf_burst *burst, struct sf_link_filter filter,
                                     size_t start, struct sf_lookups *lookups,
                                     uint32_t *destinations)
{
    const void *packets[GROUP], *frames[GROUP];
    uint64_t flags = 0, wrong_mac = 0;
    for (size_t i = 0; i < GROUP; i++) {
        const struct rte_mbuf *packet = packets[i] = burst->packets[start + i];
        frames[i] = lookups->frames[start + i] = sf_ethernet_of(packet);
        lookups->positions[start + i] = start + i;
        flags |= packet->ol_flags;
        wrong_mac |= sf_load64(frames[i]) ^ filter.mac;
    }
    if (flags & RTE_MBUF_F_RX_VLAN_STRIPPED || wrong_mac & filter.mask)
        return false;

    static_assert(offsetof(struct rte_mbuf, data_len) == offsetof(struct rte_mbuf, pkt_len) + 4,
                  "an mbuf's lengths are neighbours");
    struct columns sizes = read_columns(packets, offsetof(struct rte_mbuf, pkt_len));
    column payload_length = sizes.words[0] - (int)sizeof(struct sf_ethernet);
    column readable = low_half(sizes.words[1]) - (int)sizeof(struct sf_ethernet);

    /* The frame's type and the header's first word; then its other four. A runt is read past its
     * end, but within its buffer, and fails on `readable`. */
    struct columns head = read_columns(frames, offsetof(struct sf_ethernet, type) - 2);
    struct columns rest = read_columns(frames, sizeof(struct sf_ethernet) + 4);
    column type = high_half(head.words[0]), first = head.words[1];
    column source = rest.words[2], destination = rest.words[3];
    column length = low_half(to_host_order(first)), sum = fold(first);
    for (size_t i = 0; i < 4; i++)
        sum += fold(rest.words[i]);

    const int header_size = sizeof(struct sf_ipv4);
    column plain = (type == SF_TYPE_IPV4) & ((first & 0xff) == SF_IPV4_PLAIN) &
                   (readable >= header_size) & (length >= header_size) &
                   (length <= payload_length) & (fold(sum) == 0xffff) & is_routable(source) &
                   is_routable(destination);
    _mm256_storeu_si256((void *)(lookups->lengths + start), (__m256i)payload_length);
    _mm256_storeu_si256((void *)(destinations + start), (__m256i)to_host_order(destination));
    return _mm256_movemask_epi8((__m256i)plain) == -1;
}

AVX2 size_t sf_ipv4_enlist_avx2(const struct sf_burst *burst, struct sf_lookups *lookups,
                                uint32_t *destinations)
{
    const struct sf_link_filter filter = sf_link_filter_of(burst->device);
    size_t done = 0;
    while (done + GROUP <= burst->count && enlist_group(burst, filter, done, lookups, destinations))
        done += GROUP;
    return done;
}
#endif
