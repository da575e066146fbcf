/* Reads the index for 32 addresses at once: two gathers of codes, then permutes in place of loads.
 */
#include "tables/fib/index.h"

#ifdef __x86_64__
#include <immintrin.h>

#include "tables/cpu.h"

#define AVX512 SF_TARGET_AVX512 SF_INLINE

/* The low halves of the lanes of both. */
AVX512 __m512i narrow(__m512i first, __m512i second)
{
    const __m512i even =
        _mm512_set_epi16(62, 60, 58, 56, 54, 52, 50, 48, 46, 44, 42, 40, 38, 36, 34, 32, 30, 28, 26,
                         24, 22, 20, 18, 16, 14, 12, 10, 8, 6, 4, 2, 0);
    return _mm512_permutex2var_epi16(first, even, second);
}

/* Each code is the low byte of its lane. C11 has no atomic gather: see avx512.c. */
AVX512 __m512i gather_codes(const struct sf_index *index, __m512i built, __m512i addresses)
{
    sf_trace_load(index->codes);
    __m512i fours = _mm512_mask_i32gather_epi32(
        _mm512_set1_epi8((char)SF_TRIE_CODE), _mm512_cmplt_epu32_mask(addresses, built),
        _mm512_srli_epi32(addresses, 10), (const void *)index->codes, 4);
    return _mm512_rorv_epi32(fours, _mm512_srli_epi32(addresses, 5) & _mm512_set1_epi32(24));
}

/* Looks the low byte of each lane up in a table of 256. */
AVX512 __m512i translate(const _Atomic uint16_t *table, __m512i bytes)
{
    /* The table must be read after the codes. x86 keeps that order, if the compiler does. */
    sf_trace_load(table);
    __asm__ volatile("" : "+v"(bytes) : : "memory");
    const __m512i *lines = (const __m512i *)table;
    __m512i quarters[4];
    for (size_t i = 0; i < 4; i++)
        quarters[i] = _mm512_permutex2var_epi16(lines[2 * i], bytes, lines[2 * i + 1]);
    __mmask32 odd = _mm512_test_epi16_mask(bytes, _mm512_set1_epi16(64));
    return _mm512_mask_mov_epi16(_mm512_mask_mov_epi16(quarters[0], odd, quarters[1]),
                                 _mm512_test_epi16_mask(bytes, _mm512_set1_epi16(128)),
                                 _mm512_mask_mov_epi16(quarters[2], odd, quarters[3]));
}

AVX512 uint32_t read_batch(const struct sf_index *index, __m512i built, const uint32_t *addresses,
                           uint16_t *hops, uint32_t wanted)
{
    __m512i first = _mm512_maskz_loadu_epi32(wanted, addresses);
    __m512i second = _mm512_maskz_loadu_epi32(wanted >> 16, addresses + 16);
    __m512i codes = narrow(gather_codes(index, built, first), gather_codes(index, built, second));
    __m512i found = translate(index->answers, codes);
    uint32_t seen = 0;
    if (_mm512_mask_cmple_epi16_mask(wanted, found, _mm512_setzero_si512())) {
        __mmask32 asking = _mm512_mask_cmpeq_epi16_mask(wanted, codes & _mm512_set1_epi16(0xff),
                                                        _mm512_set1_epi16(SF_TRIE_CODE));
        __mmask32 lacking =
            _mm512_mask_testn_epi16_mask(~asking, found, _mm512_set1_epi16(SF_MAX_HOP));
        __m512i tops = narrow(_mm512_srli_epi32(first, 24), _mm512_srli_epi32(second, 24));
        found = _mm512_mask_add_epi16(found, lacking, found, translate(index->short_hops, tops));
        seen = (asking ? SF_ASK_TRIE : 0) | (_mm512_movepi16_mask(found) & wanted ? SF_MARK : 0);
    }
    _mm512_mask_storeu_epi16(hops, wanted, found);
    return seen;
}

SF_TARGET_AVX512 uint32_t sf_index_read_avx512(const struct sf_index *index,
                                               const uint32_t *addresses, uint16_t *hops,
                                               size_t count)
{
    __m512i built = _mm512_set1_epi32((int)(SF_LOAD(&index->built) << 8));
    uint32_t seen = 0;
    for (; count >= 32; count -= 32, addresses += 32, hops += 32)
        seen |= read_batch(index, built, addresses, hops, UINT32_MAX);
    return count ? seen | read_batch(index, built, addresses, hops, (1U << count) - 1) : seen;
}
#endif
